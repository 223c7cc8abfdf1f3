"""Trees in files: scanned cylinder models, OpenAlea's MTG, LIGNUM's XML, and our own tables."""

from .files import leaves_beside, read_tree, refuse_surfaces, write_csv
from .mtg_writer import write_mtg
from .xml_writer import write_xml

__all__ = ["leaves_beside", "read_tree", "refuse_surfaces", "write_csv", "write_mtg", "write_xml"]
