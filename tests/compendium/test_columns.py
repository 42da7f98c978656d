import pandas as pd

from paperlib.compendium.notebook.columns import headed
from paperlib.compendium.notebook.tables import Table


def test_columns_get_their_usual_heading_and_format_unless_others_are_given():
    index = pd.MultiIndex.from_tuples([(0.025, "ewma")], names=["level", "model"])
    frame = pd.DataFrame({"rate": 0.031, "p_uc": 0.25, "lr_uc": 1.5, "mean_var": 2, "x": 0}, index)
    frame, formats = headed(frame, ["mean_var", "rate", ("p_uc", "p"), ("lr_uc", "LR", ".2f")])
    table = Table.from_frame(frame, formats | {"*": ".1f"}, None)
    assert (table.corner, table.rows) == ("Level, Model", ["2.5%, ewma"])
    shown = {column: table.text(("2.5%, ewma", column)) for column in table.columns}
    assert shown == {"Mean var": "2.0", "Rate": "3.10%", "p": "0.250", "LR": "1.50"}
