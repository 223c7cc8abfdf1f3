"""Sets the broadleaves beside measurements, and writes docs/field.md. About half an hour.

python benchmarks/field.py --data FOLDER [--only leaves tower ...] [--keep FOLDER]

The data are not part of lgrow; the page says where each file comes from. With --only, those
sections are printed and the page is left alone. With --keep, runs are saved there and used again.
"""

from pathlib import Path

from validation import against_data, broadleaves, canopy

PAGE = Path(__file__).parents[1] / "docs/field.md"
SECTIONS = {
    "leaves": canopy.leaves,
    "tower": canopy.tower,
    "plantation": broadleaves.plantation,
    "responses": broadleaves.responses,
    "open": broadleaves.open_tree,
    "maple": broadleaves.maple,
}
HEAD = """\
# Against the field

This page sets `cottonwood`, its plantation, `sugar_maple` and `canopy` beside measurements.
[Stomata, water and seasons](physiology.md) has their equations. Unless a section says otherwise,
lgrow's values are means of the seeds 1000 to 1004, which played no part in any fit.

| Mark | Meaning |
|---|---|
| **Fit** | `lgrow calibrate` chose parameters to meet this number. Agreement is no evidence. |
| **Tuned** | Values were set by hand while this number was in sight. Agreement is weak evidence. |
| **Test** | No value was chosen by looking at it. |
| **Input** | The number follows from a value that was put in. |

The page is written by `python benchmarks/field.py --data FOLDER`. [Validation](validation.md) has
the five papers' own trees."""


if __name__ == "__main__":
    against_data(__doc__, PAGE, HEAD, SECTIONS)
