"""The macro-free workbooks that come with the project."""

from collections.abc import Iterator
from pathlib import Path

from mortxl.core.files import replacing
from mortxl.data.examples import CREDITS, example
from mortxl.flows.options import MODEL
from mortxl.models.catalogue import DEFAULT_JOINT_MODEL
from mortxl.sheets.package import Package
from mortxl.sheets.self_test import self_test_book
from mortxl.sheets.template import template_book
from mortxl.sheets.tour import tour_book


def write_workbooks(folder: Path) -> list[Path]:
    packages = dict(_packages())
    folder.mkdir(parents=True, exist_ok=True)
    for name, package in packages.items():
        with replacing(folder / name) as temporary:
            temporary.write_bytes(package.to_bytes())
    return [folder / name for name in packages]


def _packages() -> Iterator[tuple[str, Package]]:
    both, source = example("denmark"), CREDITS["denmark"]
    single = template_book(both.select(populations="male"), source=source)
    yield "single-population.xlsx", Package.of_book(single)
    multiple = template_book(both, {MODEL.name: DEFAULT_JOINT_MODEL}, source)
    yield "multi-population.xlsx", Package.of_book(multiple)
    yield "formula-tour.xlsx", tour_book(DEFAULT_JOINT_MODEL).package()
    yield "self-test.xlsx", self_test_book().package()
