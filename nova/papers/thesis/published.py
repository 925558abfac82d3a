"""The thesis as a source, and the figures that R. J. Tapp printed for example 1.

From "A Parameter-Estimation Algorithm for Small Digital Computers", M.A.Sc. thesis, University
of British Columbia, 1972, chapter VI. They are only ever compared with, never computed from.
"""

from nova.papers.report import Citation

SOURCE = 'R. J. Tapp, "A Parameter-Estimation Algorithm for Small Digital Computers", 1972'

# The name of each column of Table II, and its P0. None is the minimum-norm start.
STARTS = {
    "minimum-norm": None,
    "10": 1e1,
    "1E2": 1e2,
    "1E3": 1e3,
    "1E5": 1e5,
    "1E7": 1e7,
    "1E16": 1e16,
}

# Table II: the error after each stage. It was read from a scan. In a cell marked *, the scan's
# text has a 3 or a 5 where the computation has an 8 and agrees in all else; the 8 stands here.
# A few garbled exponents were read from their neighbours.
_PRINTED = """
4.956009E+00  4.956044E+00  4.956009E+00  4.956009E+00  4.956011E+00  4.956009E+00  4.956009E+00
2.193356E+00  2.197610E+00  2.193400E+00  2.193356E+00  2.193354E+00  2.193356E+00  2.193356E+00
7.292265E-01  1.245663E+00  7.476390E-01  7.294487E-01  7.292240E-01  7.292260E-01  7.292259E-01
3.315584E-09  8.763182E-01  7.286461E-01  2.720855E-01* 2.375113E-04  6.260436E-06  8.251297E-06
9.723287E-09  8.960244E-01  4.370673E-01  2.738907E-02* 8.037871E-06  3.811357E-07  2.695410E-07
1.147506E-08  8.040013E-01  1.357909E-01  2.873371E-03  8.270537E-07  6.168898E-08  1.110659E-08
1.032982E-09* 5.403006E-01  3.114320E-02  4.229341E-04  1.521597E-07  1.694626E-08  1.082285E-08*
6.331324E-09  2.660201E-01  7.173627E-03  8.230054E-05  4.096006E-08  2.481867E-09  3.086397E-08
1.174260E-08  1.069880E-01  1.860306E-03  1.993976E-05  1.178606E-08  1.211445E-10  2.235941E-09
1.237370E-08  4.123187E-02  5.695862E-04  5.937541E-06  3.443537E-09  3.527151E-10  2.407231E-09
1.113249E-08  1.758404E-02* 2.159944E-04  2.214477E-06  5.014855E-10  6.378680E-10  4.007216E-09
8.576017E-09  9.148615E-03* 1.058297E-04  1.067259E-06  2.560867E-11* 1.017675E-09  2.451576E-09
5.819554E-09  5.936951E-03  6.645077E-05  6.555694E-07  9.559106E-10  1.640657E-09  2.018661E-09
4.588361E-09  4.574932E-03  5.036433E-05  4.924871E-07  3.086121E-09* 2.250708E-09  1.039153E-09
4.319357E-09  3.887912E-03  4.249783E-05  4.198029E-07* 1.098628E-08  1.374427E-08  1.718590E-10
4.324768E-09  3.433026E-03  3.737925E-05  3.787415E-07  1.721376E-10  2.004652E-09  4.943047E-09
4.286413E-09  3.033789E-03  3.298429E-05  3.446833E-07  3.334956E-09  2.594733E-09  2.070682E-07
4.066631E-09  2.629245E-03  2.855708E-05* 3.090746E-07  7.399028E-09  3.726839E-09  5.057110E-09
3.959783E-09  2.224612E-03  2.403805E-05  2.663924E-07  3.632550E-08  1.630333E-08  1.006140E-08
"""
_COLUMNS = dict(
    zip(STARTS, zip(*map(str.split, _PRINTED.strip().splitlines()), strict=True), strict=True)
)
TABLE2 = {start: [float(cell.rstrip("*")) for cell in cells] for start, cells in _COLUMNS.items()}
REPAIRED = {
    (start, stage)
    for start, cells in _COLUMNS.items()
    for stage, cell in enumerate(cells, 1)
    if cell.endswith("*")
}

# [Phi Delta] after stage 4 of the minimum-norm start, as printed.
STAGE4 = [
    [".9949869", ".5000086", "-.0000036", ".0000246"],
    [".0000224", ".9999967", ".5000123", "-.0000396"],
    ["-.0000045", "-1.130009", ".8999898", "1.249999"],
]


def tapp(where: str, quote: str) -> Citation:
    return Citation("Tapp", where, quote)


def as_printed(cell: float) -> str:
    """A positive number in the form of the thesis's cells.

    >>> as_printed(3.315584e-09)
    '+.3315584E-08'
    """
    digits, exponent = f"{cell:.6E}".replace(".", "").split("E")
    return f"+.{digits}E{int(exponent) + 1:+03}"
