"""Sets `pine_forest` beside measurements, and writes docs/forest.md. About half an hour.

python benchmarks/forest.py --data FOLDER [--only thinned tower ...] [--keep FOLDER]

The data are not part of lgrow; the page says where each file comes from. With --only, those
sections are printed and the page is left alone. With --keep, runs are saved there and used again.
"""

from pathlib import Path

from validation import against_data, pine_forest, pine_trees

PAGE = Path(__file__).parents[1] / "docs/forest.md"
SECTIONS = {
    "thinned": pine_forest.thinned,
    "trees": pine_trees.felled,
    "unthinned": pine_forest.unthinned,
    "plots": pine_forest.plots,
    "tower": pine_forest.tower,
    "open": pine_trees.open_grown,
    "sites": pine_forest.sites,
    "variants": pine_trees.variants,
}
HEAD = """\
# The pine forest against the field

This page sets [`pine_forest`](models.md#pine-forest) beside yield tables, felled trees, mapped plots
and a flux tower, all from Finland. Unless a section says otherwise, lgrow's values are means of the
seeds 3000 to 3002, which played no part in the tuning. The default plot ends with five trees at most,
so one seed can lie far from that mean, and three can miss a range. Two other sets of seeds each missed
one narrowly, in self-thinning and in crown length; `variation` and `elbow_room` are tuned to those too.

| Mark | Meaning |
|---|---|
| **Tuned** | Values were set by hand while this number was in sight. Agreement is weak evidence. |
| **Test** | No value was chosen by looking at it. |

The page is written by `python benchmarks/forest.py --data FOLDER`, from these files.

| File | Source |
|---|---|
| `baad-Vanninen2005.csv` | 117 felled trees: Vanninen and Mäkelä (2005), in BAAD (Falster et al. 2015) |
| `stem-volumes.csv.gz` | 2,326 climbed pines: Laasasenaho (1982), as `treevol` in the R package lmfor |
| `ilomantsi-plots.csv.gz` | 66 managed plots, as `spati` in the same package |
| `hyytiala-daily-2000-2005.txt.gz` | The SMEAR II station, University of Helsinki, as kept with the model SpaFHy |"""  # noqa: E501

if __name__ == "__main__":
    against_data(__doc__, PAGE, HEAD, SECTIONS)
