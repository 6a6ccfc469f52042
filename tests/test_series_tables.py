"""Long and wide tables, DataFrames, and pandas indexes of times."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ecochapters as eco
from ecochapters import series

NAN = np.nan
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(params=["csv", "untidy csv", "xlsx", "DataFrame"])
def saved(request, tmp_path):
    def saved(text):
        if request.param == "DataFrame":
            return pd.read_csv(io.StringIO(text))
        if request.param == "xlsx":
            path = tmp_path / "moths.xlsx"
            pd.read_csv(io.StringIO(text)).to_excel(path, index=False, startrow=2)
            return path
        path = tmp_path / "Zoë's moths.csv"
        if request.param == "csv":
            path.write_text(text, encoding="utf-8")
        else:
            path.write_text("Relevé\n\n" + text.replace(",", ";"), encoding="cp1252")
        return path

    return saved


def advised(table, message, *args, **options):
    """Run the line of pandas with which a refusal ends."""
    with pytest.raises(ValueError, match=message) as refusal:
        eco.read_series(table, *args, **options)
    line = str(refusal.value).splitlines()[-1]
    return eval(line, {"eco": eco, "pd": pd, "table": table})


LONG = {
    "species": (
        "year,{},n\n1981,gnat,5\n1981,Moth,7\n1982,gnat,1\n1983,moth,2\n1984,moth,9\n",
        "moth",
    ),
    "taxon": (
        "year,{},n\n1979,gnat,5\n1981,moth,7\n1983,moth,2\n1984,moth,9\n",
        "moth",
    ),
    "Art": (
        "{},year,n\ngnat,1979,5\ngnat,1980,1\nmoth,1981,7\nmoth,1983,2\nmoth,1984,9\n",
        "moth",
    ),
    "Plot no.": ("year,{},n\n1979,1,5\n1980,1,1\n1981,2,7\n1983,2,2\n1984,2,9\n", 2),
    "SiteID": ("fortnight,{},n\n1,4,5\n2,4,1\n1,6,7\n3,6,2\n4,6,9\n", 6),
    "Teich": ("{},year,n\n1,1979,5\n1,1980,1\n2,1981,7\n2,1983,2\n2,1984,9\n", 2),
    "Trap grid": ("year,{},n\n1979,1,5\n1980,1,1\n1981,2,7\n1983,2,2\n1984,2,9\n", 2),
    "Pond": ("year,{},n\n1979,8,5\n1980,8,1\n1981,3,7\n1983,3,2\n1984,3,9\n", 3),
    **dict.fromkeys(
        ["Site.ID", "Plot #", "taxonKey", "Site (code)"],
        ("year,{},n\n1979,8,5\n1981,3,7\n1982,8,1\n1983,3,2\n1984,3,9\n", 3),
    ),
    **dict.fromkeys(
        ["wind farm", "time_series_no"],
        ("{},year,n\n1,1979,5\n1,1980,1\n2,1981,7\n2,1983,2\n2,1984,9\n", 2),
    ),
    "Species": ("t,{},n\n1,6,5\n2,4,7\n3,6,1\n6,4,2\n7,6,3\n8,4,9\n", 4),
    "Gebiet": ("{},t,n\n1,1,5\n1,3,1\n1,4,1\n2,1,7\n2,3,2\n2,4,9\n", "2"),
}


@pytest.mark.parametrize("name", LONG)
def test_a_long_table_is_selected_from_and_never_joined(saved, name):
    text, wanted = LONG[name]
    table = saved(text.format(name))
    with pytest.raises(ValueError, match=re.escape(f"'{name}' splits the rows")):
        eco.read_series(table, "n")
    found = eco.read_series(table, where={name.upper(): wanted})
    assert_array_equal(found.values, [7, NAN, 2, 9])


def test_a_label_with_a_stray_mark_is_not_left_out_silently(saved):
    table = saved(
        "year,species,n\n1981,moth,7\n1982,moth?,2\n1983,Moth,9\n1984,moth,4\n"
    )
    with pytest.warns(UserWarning, match=r"'moth\?' is left out"):
        found = eco.read_series(table, where={"species": "moth"})
    assert_array_equal(found.values, [7, NAN, 9, 4])


def test_two_groupings_need_two_choices(saved):
    rows = [(y, s, k) for y in (1981, 1982) for s in "ab" for k in ("gnat", "moth")]
    text = "".join(f"{y},{s},{k},{n}\n" for n, (y, s, k) in enumerate(rows))
    table = saved("year,site,species,n\n" + text)
    with pytest.raises(ValueError, match="where={'site': 'b', 'species': 'gnat'}"):
        eco.read_series(table, where={"site": "b"})
    found = eco.read_series(table, where={"site": "b", "species": "moth"})
    assert_array_equal(found.values, [3, 7])
    with pytest.raises(ValueError, match="no row has 'c' in 'site'.*'a', 'b'"):
        eco.read_series(table, where={"site": "c"})
    with pytest.raises(ValueError, match="'wood'.*'site', 'species'"):
        eco.read_series(table, where={"wood": "a"})
    with pytest.raises(ValueError, match="no row has {'a'}"):
        eco.read_series(table, where={"site": {"a"}})
    with pytest.raises(TypeError, match="where must be like"):
        eco.read_series(table, where={"site": ["a", "b"]})


@pytest.mark.parametrize(
    ("name", "cells"),
    [("observer", "Al Al Bo Bo"), ("site", "a a a a"), ("traps", "4 4 8 8")]
    + [("species", "4 6 5 7"), ("sample id", "k1 k2 k3 k4"), ("visit", "1 2 1 2")]
    + [
        ("bats", "0 0 1 1"),
        ("stoats", "1 1 1 2"),
        ("wood mouse", "0 1 0 1"),
        ("rain", "1.5 1.5 2.5 2.5"),
    ],
)
def test_other_columns_are_not_groupings(saved, name, cells):
    rows = [f"{1981 + k},{cell},{k}\n" for k, cell in enumerate(cells.split())]
    found = eco.read_series(saved(f"year,{name},vole\n" + "".join(rows)), "vole")
    assert_array_equal(found.values, [0, 1, 2, 3])


@pytest.mark.parametrize("labels", [("fir", "birch"), (1, 2)])
def test_a_label_atop_each_block_splits_the_rows_under_any_heading(saved, labels):
    text = "Wald,year,n\n{},1979,1\n,1980,4\n{},1981,7\n,1982,2\n"
    table = saved(text.format(*labels))
    assert_array_equal(advised(table, "'Wald' splits", "n").values, [1, 4, 7, 2])
    found = advised(table, "has no 'Wald'", where={"Wald": labels[1]})
    assert_array_equal(found.values, [7, 2])


@pytest.mark.parametrize(
    ("name", "cells"),
    [("plot_id", "4,7,2,4"), ("pond", "1,2,2,1"), ("plotID", "a,b,c,d")]
    + [("Reef", "a,b,c,d"), ("Standort", "8,3,3,8"), ("upper pond", "a,b,c,a")]
    + [("Route", "4,17,17,4"), ("Site (1-3)", "1,3,2,1"), ("ID_SPECIES", "5,6,6,5")]
    + [("species", "4,17,17,4"), ("COMMON NAME", "teal,,smew,smew")]
    + [
        ("lakeid", "3,1,2,3"),
        ("flask", "1,2,2,1"),
        ("grid", "1,2,2,1"),
        ("MainID", "9,9,66,70"),
    ],
)
def test_a_heading_that_names_a_place_is_believed(saved, name, cells):
    rows = [f"{1981 + k},{k},{cell}\n" for k, cell in enumerate(cells.split(","))]
    table = saved(f"year,n,{name}\n" + "".join(rows))
    found = advised(table, re.escape(f"'{name}' splits"), "n")
    assert_array_equal(found.values, [0, 1, 2, 3])


@pytest.mark.parametrize(
    ("name", "cells"),
    [("treatment", "30,52,18,77"), ("spp", "11,14,9,17"), ("stage", ".4,1.3,.7,.5")]
    + [("island", "Skye,skye,Skye,SKYE"), ("pond", ",dry,,frozen"), ("reef", "0,1,1,0")]
    + [("notes on site", "mown,,mown,wet"), ("rain at site", "4,4,7,7")]
    + [
        ("species number", "9,8,7,5"),
        ("sea state", "1,2,2,1"),
        ("dew point", "1,2,2,1"),
        ("area", "40,40,65,65"),
        ("Area (ha)", "1,2,2,1"),
        ("Transect (km)", "1,2,2,1"),
        ("temp_tank", "1,2,2,1"),
        ("Minutes per survey point", "1,2,2,1"),
        ("Other taxa", ",frog,,newt"),
        ("Sampling point", "T0,T1,T2,T3"),
        ("sample id", "k1,k2,k2,k4"),
        ("No. species", "4,17,17,4"),
    ],
)
def test_a_word_for_a_place_need_not_head_a_grouping(saved, name, cells):
    rows = [f"{1981 + k},{k},{cell}\n" for k, cell in enumerate(cells.split(","))]
    with warnings.catch_warnings(action="ignore"):
        found = eco.read_series(saved(f"year,n,{name}\n" + "".join(rows)), "n")
    assert_array_equal(found.values, [0, 1, 2, 3])


@pytest.mark.parametrize(
    ("name", "cells", "counts"),
    [
        (name, "4,17,17,4", "n")
        for name in ("sampling point", "StNo", "BCR CODE", "FIPS")
    ]
    + [(name, "1,2,2,1", "density") for name in ("population", "Area", "web")]
    + [(name, "1,2,2,1", "cells") for name in ("jar", "trapping_grid", "Stop")]
    + [("Sampling unit", "1,2,2,1", "n")]
    + [("pond", "4,17,17,4", "newts"), ("TAXONOMIC ORDER", "190,51,51,190", "birds")],
)
def test_codes_in_no_order_are_known_by_their_heading(saved, name, cells, counts):
    rows = [f"{1981 + k},{k},{cell}\n" for k, cell in enumerate(cells.split(","))]
    table = saved(f"year,{counts},{name}\n" + "".join(rows))
    assert_array_equal(advised(table, f"'{name}' splits", counts).values, [0, 1, 2, 3])


def test_a_species_whose_code_is_na_is_not_joined_to_the_one_above(saved):
    table = saved("year,species_id,n\n2001,DM,4\n2002,DM,7\n2003,NA,9\n2004,NA,3\n")
    if isinstance(table, pd.DataFrame) or table.suffix == ".csv":
        found = eco.read_series(table, where={"species_id": "NA"})
        assert_array_equal(found.values, [9, 3])
    with pytest.raises(ValueError, match="'species_id' splits"):
        eco.read_series(table)
    found = advised(table, "leave out such rows", where={"species_id": "DM"})
    assert_array_equal(found.values, [4, 7])


def test_counts_may_be_headed_by_their_places(saved):
    table = saved("year,reef,river,pond\n1981,7,4,0\n1982,2,9,1\n1983,9,5,3\n")
    assert_array_equal(eco.read_series(table, "reef").values, [7, 2, 9])


@pytest.mark.parametrize(
    ("name", "cells"),
    [("quota", "30,30,80,80"), ("Art", "1,2,1,2"), ("species", "4,6,6,4")]
    + [
        ("event", "fire,,flood,"),
        ("people", "1,1,2,2"),
        ("site", "4,7,2,9"),
        ("trap", "8,3,3,8"),
    ]
    + [("pond depth", "30,30,80,80"), ("lat", "5.1,6.2,6.2,5.1")]
    + [("Snow fence", "1,1,2,2"), ("snow bed", "1,2,2,1"), ("dose", "0,50,50,0")]
    + [
        ("breeding ground", "1,1,2,2"),
        ("observer site", "a,a,b,b"),
        ("pond", "0,1,1,0"),
    ],
)
def test_a_column_that_may_or_may_not_be_groups_is_named_aloud(saved, name, cells):
    rows = [f"{1981 + k},{k},{cell}\n" for k, cell in enumerate(cells.split(","))]
    with pytest.warns(UserWarning, match=f"if '{name}' splits the rows.*where="):
        found = eco.read_series(saved(f"year,n,{name}\n" + "".join(rows)), "n")
    assert_array_equal(found.values, [0, 1, 2, 3])


@pytest.mark.parametrize(
    ("layout", "cells"),
    [
        ("year,Ort,individualCount", "8,3,3,8,8,3"),
        ("year,Abundance (ind.),Ort", "51.2,51.2,53.4,53.4,53.4,53.4"),
        ("Ort,year,vole", "0,3,3,0,0,3"),
        ("year,Ort,vole", "0,0,0,1,1,1"),
        ("year,Ort,vole", "0,1,0,1,0,1"),
        ("year,Ort,vole", "1,,,2,,"),
        ("year,Ort,vole", "8,3,3,8,8,3"),
        ("year,Ort,count", "17,,,4,,"),
        ("year,Ort,vole", "1.1,2.1,2.1,1.1,1.1,2.1"),
        ("year,Ort,vole", "0,50,50,0,0,50"),
        ("year,Ort,vole", "fir,fir,oak,ash,elm,yew"),
    ],
)
def test_groups_that_look_like_counts_are_named_aloud(saved, layout, cells):
    names = layout.split(",")
    (counts,) = set(names) - {"year", "Ort"}
    columns = {"year": range(1981, 1987), "Ort": cells.split(","), counts: range(6)}
    table = saved(pd.DataFrame(columns)[names].to_csv(index=False))
    with pytest.warns(UserWarning, match="if 'Ort' splits the rows.*where="):
        eco.read_series(table, counts)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        (name, "1,1,1,2,2,2,3,3,3,4,4,4")
        for name in ("survey", "effort (minutes)", "effort km walked", "nets used")
        + ("Temp (Celsius)", "rainfall_winter", "wind_kmph", "Wind (Beaufort scale)")
    ]
    + [("stoats", "0,0,14,0,0,0,14,14,0,0,0,0")]
    + [("stoats", "0,0.5,1,1,0,0.5,0.5,0,1,0,1,0.5")],
)
def test_effort_weather_and_a_rare_species_pass_in_silence(name, cells):
    table = pd.DataFrame({"year": range(1981, 1993), "vole": range(12)})
    table.insert(2 * (name == "stoats"), name, [*map(float, cells.split(","))])
    assert_array_equal(eco.read_series(table, "vole").values, range(12))


@pytest.mark.parametrize("odd_one", [3, None])
def test_a_site_seen_once_or_a_blank_code_does_not_end_the_warning(odd_one):
    sites = [1, 2, 2, 1, 2, odd_one, 1, 1, 2, 2, 1, 2]
    table = pd.DataFrame({"year": range(1981, 1993), "Ort": sites, "vole": range(12)})
    with pytest.warns(UserWarning, match="if 'Ort' splits the rows"):
        eco.read_series(table, "vole")


def test_many_sites_numbered_from_one_are_named_aloud():
    sites = np.random.default_rng(0).permutation(np.repeat(range(1, 13), 2))
    table = pd.DataFrame({"year": range(1981, 2005), "Ort": sites, "count": range(24)})
    with pytest.warns(UserWarning, match="if 'Ort' splits the rows"):
        eco.read_series(table, "count")


@pytest.mark.filterwarnings("ignore:.*uneven")
def test_random_long_tables_are_never_joined_in_silence():
    random = np.random.default_rng(0)
    for _ in range(200):
        labels = random.choice([[1, 2, 3], [7, 3, 40], list("abc")], 1)
        groups = np.repeat(labels[0], random.integers(2, 9, 3))
        order = random.choice([np.asarray, random.permutation])
        table = pd.DataFrame({"Ort": order(groups), "year": range(len(groups))})
        counts = random.choice(["count", "vole"]).item()
        table[counts] = random.poisson(9, len(table))
        with pytest.raises((ValueError, UserWarning), match="'Ort' splits the rows"):
            eco.read_series(table[random.permutation(table.columns)], counts)


def test_a_few_values_beside_a_plain_count_never_pass_in_silence():
    random = np.random.default_rng(0)
    for _ in range(200):
        labels = 1 + random.choice(20, random.integers(2, 5), replace=False)
        labels = labels * random.choice([1, 0.1, -1, 1000])
        groups = random.permutation(np.repeat(labels, random.integers(3, 9)))
        table = pd.DataFrame({"Ort": groups, "year": range(1950, 1950 + len(groups))})
        table["count"] = random.poisson(9, len(table))
        with pytest.raises((ValueError, UserWarning), match="'Ort' splits the rows"):
            eco.read_series(table[random.permutation(table.columns)], "count")


STACK = "year,n\n{}1979,1\n1980,4\n{}1981,7\n1982,2\n"


@pytest.mark.parametrize(
    "titles",
    [("", "Birch wood,\nyear,n\n"), ("", "Control ,\nyear,n\n"), ("", "\nPlot 2,\n")]
    + [("", "# birch,\nyear,n\n"), ("", "# site: birch,\n")]
    + [("", "# Site: Bagley Wood,\n"), ("", "Site B (source: Jones),\n")]
    + [("", "Site 2 (Bagley),\n"), ("", "Transect 2 - north slope,\n")]
    + [("", "Grid 2,\n")]
    + [("Fir 1979,\n", "Birch 1981,\nyear,n\n")],
)
def test_tables_stacked_under_their_own_titles_are_not_joined(saved, titles):
    found = advised(saved(STACK.format(*titles)), "title of another series")
    assert_array_equal(found.values, [1, 4])


@pytest.mark.parametrize(
    "between",
    ["year,n\n", "Page 2,\nyear,n\n", "Sheet 2,\nyear,n\n", "# rain,\n", "1980s,\n"],
)
def test_a_page_break_or_a_comment_is_no_new_table(saved, between):
    found = eco.read_series(saved(STACK.format("# by AB,\n", between)))
    assert_array_equal(found.values, [1, 4, 7, 2])


@pytest.mark.parametrize(
    "words", ["Birch wood", "Pond dried out", "Trap lost", "Sheet 2 - marsh"]
)
def test_a_lone_line_of_words_among_the_counts_is_named_aloud(saved, words):
    with pytest.warns(UserWarning, match=f"'{words}', may be the title"):
        eco.read_series(saved(STACK.format("", f"{words},\n")))


def test_a_stacked_table_may_have_other_headings_or_a_title_with_commas(tmp_path):
    path = tmp_path / "moths.csv"
    for between in ("year,mice\n", "Birch, by the weir, north\nyear,n\n"):
        path.write_text(STACK.format("", between))
        assert_array_equal(advised(path, "title of another series").values, [1, 4])


def test_a_wide_table_of_rare_species_is_never_taken_for_a_long_one():
    random = np.random.default_rng(0)
    for rows in random.integers(8, 30, 100):
        counts = random.poisson([30, 0.05, 0.3, 1], (rows, 4))
        names = ["vole", "wood mouse", "stoat", "owl"]
        table = pd.DataFrame(counts, 1981 + np.arange(rows), names)
        assert_array_equal(eco.read_series(table, "vole").values, counts[:, 0])


def test_advice_works_on_awkward_headings(tmp_path):
    path = tmp_path / "moths.csv"
    path.write_text("year, grid, n\n1979, 1, 1\n1980, 1, 4\n1981, 2, 7\n1982, 2, 2\n")
    assert_array_equal(advised(path, "'grid' splits", "n").values, [1, 4, 7, 2])
    path.write_text(",year,n\nfir,1979,1\n,1980,4\nbirch,1981,7\n,1982,2\n")
    found = advised(path, "has no 'column 1'", where={"column 1": "birch"})
    assert_array_equal(found.values, [7, 2])
    parts = {"a": pd.Series([1, 4], [1979, 1980]), "b": pd.Series([7, 2], [1981, 1982])}
    assert_array_equal(advised(pd.concat(parts), "splits").values[2:], [7, 2])


def test_a_ditto_mark_does_not_leave_its_row_out(saved):
    table = saved("site,year,n\nfir,1979,1\ndo.,1980,4\nbirch,1981,7\n")
    with pytest.raises(ValueError, match="in place of 'do.'"):
        eco.read_series(table, where={"site": "fir"})


@pytest.mark.parametrize("mark", ["-", "..", "idem", "same"])
def test_what_may_be_a_ditto_mark_is_not_left_out_silently(saved, mark):
    table = saved(f"site,year,n\nfir,1979,1\n{mark},1980,4\nbirch,1981,7\n")
    with pytest.warns(UserWarning, match="left out, though it may mean 'fir'"):
        eco.read_series(table, where={"site": "fir"})
    assert_array_equal(eco.read_series(table, where={"site": "birch"}).values, [7])


UNTIDY = {
    "a remark with no heading": "wood,1981,1982\nfir,7,2,flooded\noak,1,1\n",
    "commas after the data": "year,week,n\n1981,52,7,\n1982,1,2,\n1982,2,9,\n",
    "a space after a heading": "wood ,1981,1982\nfir,7,2\noak,1,1\n",
}


@pytest.mark.parametrize("layout", UNTIDY)
def test_advice_works_on_untidy_files(tmp_path, layout):
    (tmp_path / "moths.csv").write_text(UNTIDY[layout])
    rows = pd.Series(UNTIDY[layout].splitlines()).str.split(",", expand=True)
    rows.to_excel(tmp_path / "moths.xlsx", header=False, index=False)
    for path in tmp_path.iterdir():
        assert_array_equal(advised(path, "the times").values[:2], [7, 2])


def test_filling_labels_down_takes_no_remark_and_loses_no_label(tmp_path):
    path, fir = tmp_path / "moths.csv", {"site": "fir"}
    path.write_text("site,year,n\nfir,1979,1\n,1980,4\nNone,1981,7\n,1982,2\n")
    assert_array_equal(advised(path, "has no 'site'", where=fir).values, [1, 4])
    path.write_text("site,year,n\nfir,1979,1\n ,1980,4\noak,1981,7\n")
    assert_array_equal(advised(path, "has no 'site'", where=fir).values, [1, 4])
    path.write_text("site,sex,year,n\nfir,f,1979,1\n,,1980,4\n,m,1981,7\n")
    found = advised(path, "has no 'site'", where=fir | {"sex": "f"})
    assert_array_equal(found.values, [1, 4])
    for remark in ("flooded", "# flooded", "site,year,n"):
        path.write_text(f"site,year,n\nfir,1979,1\n{remark}\n,1980,4\n")
        with pytest.raises(ValueError, match="delete line 3"):
            eco.read_series(path, where=fir)
    path.write_text('site,year,n\nfir,1979,1\n",1980,4\n",1981,7\n')
    with pytest.raises(ValueError, match="line 3 .* quotation mark"):
        eco.read_series(path, where=fir)


def test_merged_or_missing_site_numbers_are_not_passed_over(saved):
    with pytest.raises(ValueError, match="'Site' splits"):
        eco.read_series(saved("t,Site,vole\n1,7,5\n2,,1\n3,12,4\n4,,9\n"), "vole")
    with pytest.warns(UserWarning, match="with and without a 'Site'"):
        eco.read_series(saved("t,Site,vole\n1,B,5\n2,,1\n3,B,4\n4,B,9\n"))
    eco.read_series(saved("t,Site,vole\n1,B,5\n2,,1\n3,,4\n4,,9\n"))


def test_ordinary_covariates_get_no_warning():
    random = np.random.default_rng(0)
    means = {"count": 30, "males": 15, "juveniles": 1, "tmax": 24, "count stoat": 9}
    table = pd.DataFrame(random.poisson([*means.values()], (40, 5)), columns=[*means])
    table["year"], table["burnt"] = range(1981, 2021), random.integers(2, size=40)
    table["TrapNights"] = table["mean_temp"] = np.repeat([8, 9], 20)
    assert_array_equal(eco.read_series(table, "count").values, table["count"])


RESHAPED = {
    "years across": "wood,1981,1983,1984\nbirch,7,2,9\nfir,1,1,4\n",
    "numbered sites": "site,1981,1983,1984,total\n3,7,2,9,18\n8,1,1,4,6\n",
    "years as R writes them": "site,X1981,X1983,X1984\nbirch,7,2,9\nfir,1,1,4\n",
    "one row": "year,1981,1983,1984\nmoths,7,2,9\n",
    "no labels": "1981,1983,1984\n7,2,9\n",
    "no corner": ",1981,1983,1984\nbirch,7,2,9\nfir,1,1,4\n",
    "surveys across": "plot,1,3,4\nbirch,7,2,9\nfir,1,1,4\n",
    "dates across": "wood,2011-05-01,2011-05-15,2011-05-22\nbirch,7,2,9\nfir,1,1,4\n",
    "months across": "year,Jan,Feb,Nov,Dec\n1981,,,7,\n1982,2,9,,\n",
    "months down": "month,1981,1982\nJan,,2\nFeb,,9\nOct,,\nNov,7,\nDec,,\n",
    "weeks": "year,week,n\n1982,1,2\n1981,51,7\n1982,2,9\n",
    "53 weeks": "year,week,n\n2015,51,7\n2015,53,2\n2016,1,9\n",
    "days": "year,day,n\n1984,365,7\n1985,1,2\n1985,2,9\n",
    "quarters": "year,quarter,n\n1981,2,7\n1981,4,2\n1982,1,9\n1982,2,NA\n",
}


@pytest.mark.parametrize("layout", RESHAPED)
def test_a_harder_layout_is_refused_with_a_line_that_reads_it(saved, layout):
    values = advised(saved(RESHAPED[layout]), "times (run across|are split)").values
    first, *_, last = np.flatnonzero(np.isfinite(values))
    assert_array_equal(values[first : last + 1], [7, NAN, 2, 9])


@pytest.mark.parametrize("time", ["week", "year"])
def test_naming_part_of_the_time_does_not_reorder_the_rows(saved, time):
    table = saved("year,week,n\n1981,50,7\n1981,52,2\n1982,1,9\n1982,2,4\n")
    assert_array_equal(advised(table, "split", time=time).values, [7, NAN, 2, 9, 4])


def test_the_other_lines_of_advice_work(saved):
    merged = saved("site,year,n\nfir,1981,1\n,1982,4\nbirch,1981,7\n,1982,2\n")
    found = advised(merged, "has no 'site'", where={"site": "birch"})
    assert_array_equal(found.values, [7, 2])
    skies = saved("year,sky,n\n1981,dull,7\n1982,clear,2\n1983,dull,9\n")
    assert_array_equal(advised(skies, "'sky' splits").values, [7, 2, 9])
    growing = saved("moths,bats\n7,1\n2,5\n9,30\n")
    assert_array_equal(advised(growing, "may be in 'bats'", "moths").values, [7, 2, 9])
    rounds = saved("year,visit,n\n1981,1,7\n1981,2,2\n1982,1,9\n1982,2,4\n")
    assert_array_equal(advised(rounds, "'visit' splits", "n").values, [7, 2, 9, 4])


def test_a_dataframe_keeps_its_numbers_and_its_index():
    counts = [1.125, 1 / 3, None, 2e-7]
    table = pd.DataFrame({"# moths": counts, "year": [1984, 1981, 1982, 1985]})
    for form in (table, table.set_index("year"), table.set_index("year")["# moths"]):
        found = eco.read_series(form, decimal=",")
        assert_array_equal(found.t, np.arange(1981, 1986))
        assert_array_equal(found.values, [1 / 3, NAN, NAN, 1.125, 2e-7])
    with pytest.raises(ValueError, match="line 2: negative count -9"):
        eco.read_series(table.fillna(-9))
    with pytest.raises(ValueError, match="no column is mostly numbers"):
        eco.read_series(table[:0])


COUNTS = series.simulate("logistic", 70) - 0.5
STEPS = np.arange(70)
INDEXES = {
    "years": pd.Index(1931 + STEPS),
    "years as text": pd.Index((1931 + STEPS).astype(str)),
    "named": pd.Index(STEPS, name="census"),
    "fractions": pd.Index(STEPS / 10),
    "month ends": pd.date_range("1990", periods=70, freq="ME"),
    "local time": pd.date_range("2011-03-01", periods=70, tz="Europe/Oslo"),
    "plain dates": pd.Index(pd.date_range("1990", periods=70, freq="W").date),
    "periods": pd.period_range("1990", periods=70, freq="Q"),
    "elapsed": pd.to_timedelta(6 * STEPS, unit="h"),
    "run together": pd.Index(199001 + 100 * (STEPS // 12) + STEPS % 12, name="month"),
    "two levels": pd.MultiIndex.from_arrays(
        [1990 + STEPS // 12, 1 + STEPS % 12], names=["year", "month"]
    ),
}
KEPT = np.random.default_rng(5).permutation(np.setdiff1d(STEPS, STEPS[4:-1:6]))
GAPPY = np.where(np.isin(STEPS, KEPT), COUNTS, NAN)


@pytest.mark.parametrize("kind", INDEXES)
def test_an_index_of_times_gives_the_order_and_the_gaps(kind):
    counts = pd.Series(COUNTS, INDEXES[kind]).iloc[KEPT]
    assert_array_equal(series.embed(counts, 1)[:, 0], GAPPY)
    assert_array_equal(eco.read_series(counts + 1).values, GAPPY + 1)


@pytest.mark.parametrize(
    "method",
    [
        lambda x: series.simplex(x, 2).predicted,
        lambda x: series.smap(x, 2, 3).predicted,
        lambda x: series.direct_exponent(x).exponent,
        lambda x: series.jacobian_exponent(x, 1, 6).exponent,
        lambda x: series.detect_chaos(x).interval,
    ],
)
def test_every_method_honours_the_index(method):
    counts = pd.Series(COUNTS, INDEXES["years"]).iloc[KEPT]
    assert_array_equal(method(counts), method(GAPPY))
    assert_array_equal(method(counts.to_frame()), method(GAPPY))


def test_chaos_is_found_in_unsorted_years_with_some_absent():
    counts = pd.Series(COUNTS, INDEXES["years"]).iloc[KEPT]
    assert series.detect_chaos(counts).verdict == "chaotic"


@pytest.mark.parametrize("index", [[2, 0, 1], [0, 1, 5], ["c", "a", "b"]])
def test_an_index_that_may_not_be_times_is_ignored_aloud(index):
    with pytest.warns(UserWarning, match="index.*ignored"):
        assert series.embed(pd.Series([7, 2, 9], index), 1).tolist() == [[7], [2], [9]]


def test_the_methods_do_not_join_a_long_table():
    table = pd.DataFrame({"site": list("aabb"), "year": range(1981, 1985), "n": 1})
    with pytest.raises(ValueError, match="'site' splits the rows"):
        series.embed(table.set_index(["site", "year"])["n"], 1)
    with pytest.raises(ValueError, match="duplicate time 1981"):
        series.embed(pd.Series([1, 2, 3, 4], [1981, 1982] * 2), 1)
    with pytest.raises(ValueError, match="3 columns.*read_series"):
        series.embed(table, 1)


def test_pandas_missing_value_in_a_list_is_a_gap():
    assert_array_equal(series.embed([7, pd.NA, 9], 1)[:, 0], [7, NAN, 9])


@pytest.mark.parametrize(("shift", "code"), [(1, -999), (1, -1), (0, -99.9), (1, 9999)])
def test_a_code_for_missing_counts_gets_one_warning_at_the_call(shift, code):
    with pytest.warns(UserWarning, match=f"^{code} looks like a code") as caught:
        series.detect_chaos(np.nan_to_num(GAPPY + shift, nan=code))
    assert [warning.filename for warning in caught] == [__file__]


def test_ordinary_negatives_and_nines_get_no_warning():
    for x in (np.arange(-20, 20), [12, 99, 70, 31, 55], [-0.3, 1, 2, 3, 4]):
        assert_array_equal(series.embed(x, 1)[:, 0], x)
