"""A table for other systems: a grid of q, and XTbML, the Society of Actuaries' table format."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.core.version import __version__
from mortxl.data.conversions import m_to_q
from mortxl.data.experience import UNDATED, Experience
from mortxl.life.checks import one_population
from mortxl.life.mortality import Mortality
from mortxl.life.options import CLOSURE


def qx_grid(data: Experience, options: Options) -> Experience:
    """One population's q at single ages, closed as the options say. A missing q stays missing."""
    data = one_population(data, options)
    mortality = Mortality.of(data, options)
    mortality.check_closed()
    ages = np.arange(mortality.first_age, mortality.top_age + 1)
    q = m_to_q(mortality.m, ages, np.ones_like(ages), mortality.sex)
    open_top = options[CLOSURE] == "none" and (data.open_top or data.age_widths[-1] > 1)
    return Experience(
        data.populations,
        ages,
        data.years,
        {"qx": q[None]},
        open_top=bool(open_top),
        cautions=data.cautions,
    )


def xtbml(grid: Experience, name: str) -> bytes:
    """A grid from `qx_grid` as XTbML: by age if it has one year, and else by age and year."""
    q, ages, years = grid.values["qx"][0], grid.ages, grid.years
    if np.isnan(q).any():
        row, column = np.argwhere(np.isnan(q))[0]
        raise MortxlError(
            f"The rate at age {ages[row]} in {years[column]} is missing, and XTbML has no gaps. "
            "Fill it in, or export a model's rates."
        )
    if len(set(np.diff(years))) > 1:
        raise MortxlError("XTbML needs evenly spaced years. Export one run of years at a time.")
    when = "" if years[0] == UNDATED else ", " + " to ".join(map(str, np.unique(years[[0, -1]])))
    description = _printable(f"Probabilities of death, {grid.populations[0]}{when}")
    root = Element("XTbML")
    _classify(root, _printable(name), description, "; ".join(grid.cautions))
    table = SubElement(root, "Table")
    about = SubElement(table, "MetaData")
    _fill(about, {"ScalingFactor": 0})
    SubElement(about, "DataType", tc="2").text = "Floating Point"
    _fill(about, {"Nation": "Not stated", "TableDescription": description})
    _define_axis(about, "Age", ("3", "Age"), ages)
    values = SubElement(table, "Values")
    if len(years) == 1:
        _write_axis(values, ages, q[:, 0])
    else:
        _define_axis(about, "Year", ("2", "Ordinal Date"), years)
        for age, rates in zip(ages, q, strict=True):
            _write_axis(SubElement(values, "Axis", t=str(age)), years, rates)
    indent(root)
    text: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return text


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _fill(parent: Element, texts: Mapping[str, object]) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag).text = str(text)


def _classify(root: Element, name: str, description: str, cautions: str) -> None:
    about = SubElement(root, "ContentClassification")
    maker = f"mortxl {__version__}"
    _fill(about, {"TableIdentity": 0, "ProviderDomain": "unregistered", "ProviderName": maker})
    _fill(about, {"TableReference": name})
    SubElement(about, "ContentType", tc="84").text = "Population Mortality"
    comments = _printable(f"Written by {maker}. {cautions}".strip())
    _fill(about, {"TableName": name, "TableDescription": description, "Comments": comments})
    _fill(about, {"KeyWord": "Aggregate"})


def _define_axis(parent: Element, name: str, scale: tuple[str, str], labels: Integers) -> None:
    axis = SubElement(parent, "AxisDef", id=name)
    SubElement(axis, "ScaleType", tc=scale[0]).text = scale[1]
    step = labels[1] - labels[0] if len(labels) > 1 else 1
    _fill(axis, {"AxisName": name, "MinScaleValue": labels[0], "MaxScaleValue": labels[-1]})
    _fill(axis, {"Increment": step})


def _write_axis(parent: Element, labels: Integers, q: Array) -> None:
    axis = SubElement(parent, "Axis")
    for label, value in zip(labels, q, strict=True):
        SubElement(axis, "Y", t=str(label)).text = np.format_float_positional(value, trim="0")
