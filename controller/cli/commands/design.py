import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from controller.cli import flow_options
from controller.cli.price_options import PricesOption, load_prices
from controller.cli.shared import BadInputError, JsonOption, print_json
from hydro.design.hydrology import DurationCurve
from hydro.plant import Plant, load_plant

if TYPE_CHECKING:
    from hydro.study.flows import FlowRecord


@contextmanager
def _without_collections() -> Iterator[None]:
    """A study leaves little garbage, and looking for it among the libraries is slow."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()  # spares the collections at exit too
        gc.enable()


@_without_collections()
def design(
    plant: Annotated[
        str | None,
        typer.Argument(metavar="PLANT", help="A plant file or shipped plant; omit for a new site."),
    ] = None,
    flows: Annotated[Path | None, typer.Option(metavar="FILE", help="A river record.")] = None,
    as_json: JsonOption = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the HTML report.")] = None,
    head: Annotated[float | None, typer.Option(help="New site: gross head in m.")] = None,
    length: Annotated[float | None, typer.Option(help="New site: route's length in m.")] = None,
    curve: Annotated[
        str | None,
        typer.Option(metavar="DAYS:FLOW,...", help="New site: a duration curve, for --flows."),
    ] = None,
    write_plant: Annotated[
        Path | None, typer.Option(metavar="FILE", help="New site: write its plant file.")
    ] = None,
    mean_flow: Annotated[
        float | None, typer.Option(help="New site: scale the record to this mean, in m3/s.")
    ] = None,
    reserved_flow: Annotated[
        float | None, typer.Option(help="New site: in m3/s; a tenth of the mean unless given.")
    ] = None,
    price: Annotated[float | None, typer.Option(help="New site: EUR/kWh; else 0.10.")] = None,
    connection: Annotated[
        Literal["grid", "island", "grid-or-island"] | None,
        typer.Option(help="New site: what it feeds; else the grid."),
    ] = None,
    frequency: Annotated[float | None, typer.Option(help="New site: in Hz; else 50.")] = None,
    machines: Annotated[int | None, typer.Option(help="New site: equal units; else 1.")] = None,
    name: Annotated[str | None, typer.Option(help="New site: its name.")] = None,
    unit: flow_options.UnitOption = None,
    column: flow_options.ColumnOption = None,
    station: flow_options.StationOption = None,
    date_order: flow_options.DateOrderOption = None,
    decimal: flow_options.DecimalOption = None,
    sheet: flow_options.SheetOption = None,
    encoding: flow_options.EncodingOption = None,
    missing: flow_options.MissingOption = None,
    repeats: flow_options.RepeatsOption = None,
    prices: PricesOption = None,
) -> None:
    """Study what a plant yields, or size a new site from --head, --length and its river."""
    from hydro.study.report import report_html
    from hydro.study.river import StudyError
    from hydro.study.site import study_plant
    from hydro.study.summary import summary_text

    reading = _given(
        unit=unit,
        column=column,
        station=station,
        date_order=date_order,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
        missing=missing,
        repeats=repeats,
    )
    site = _given(
        gross_head_m=head,
        length_m=length,
        mean_flow_m3s=mean_flow,
        reserved_flow_m3s=reserved_flow,
        price_eur_per_kwh=price,
        connection=connection,
        frequency_hz=frequency,
        units=machines,
        name=name,
    )
    new = plant is None
    for wrong, message in (
        (reading and not flows, "the flags that say how to read a record need --flows"),
        (
            not new and (site or curve or write_plant),
            "give PLANT or the flags of a new site, not both",
        ),
        (new and prices, "--prices needs PLANT; write the new site's with --write-plant first"),
        (new and None in (head, length), "give PLANT, or --head and --length for a new site"),
        (new and bool(flows) == bool(curve), "a new site needs either --flows or --curve"),
        (curve and mean_flow is not None, "--mean-flow scales a record, so it needs --flows"),
        (write_plant and write_plant.exists(), f"{write_plant}: exists; name a new plant file"),
        (
            out and _is_among(out, plant, flows, write_plant, prices),
            f"{out}: --out needs a file of its own",
        ),
    ):
        if wrong:
            raise BadInputError(message)

    loaded = None if plant is None else load_plant(plant)
    record = flow_options.read_record(flows, **reading) if flows else None
    try:
        if loaded:
            study = study_plant(loaded, record)
            study |= _study_pond(loaded, record, prices)
        else:
            study = _study_new_site(site, record, curve or "", write_plant)
    except StudyError as error:
        raise BadInputError(f"{plant}: {error}" if plant else str(error)) from error
    if out:
        out.write_text(report_html(study), encoding="utf-8")
    if as_json:
        print_json(study)
        return
    print(summary_text(study))
    if new:
        print(f"Plant file: {write_plant or 'add --write-plant FILE'}")
    print(f"Report with plots: {out or 'add --out FILE'}")


def _given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def _is_among(path: Path, *others: str | Path | None) -> bool:
    return any(other and Path(other).resolve() == path.resolve() for other in others)


def _study_pond(plant: Plant, record: "FlowRecord | None", prices: Path | None) -> dict[str, Any]:
    from hydro.study.river import StudyError, river_of

    own = plant.schedule and plant.schedule.prices_file
    if not (prices or (own and Path(own).is_file())):
        return {}
    if (river := river_of(plant, record)) is None:
        if prices:
            raise StudyError("--prices needs a river: add --flows, or river.duration_curve")
        return {}
    from hydro.study.plan.worth import pond_worth

    return {"pond": pond_worth(plant, river, load_prices(plant, prices))}


def _study_new_site(
    site: dict[str, Any], record: "FlowRecord | None", curve: str, path: Path | None
) -> dict[str, Any]:
    from hydro.plant.writing import plant_toml
    from hydro.study.layout import NewSite
    from hydro.study.site import study_plant
    from hydro.study.sizing import size_site

    sized = size_site(NewSite(**site), record or _curve(curve))
    study = study_plant(sized.plant, record)
    study["notes"] = [*sized.remarks, *study["notes"]]
    if path:
        heading = "\n".join(["Sized by `headrace design`.", *sized.remarks])
        text = plant_toml(sized.tables, heading=heading, notes=sized.notes)
        path.write_text(text, encoding="utf-8")
    return study


def _curve(text: str) -> DurationCurve:
    try:
        points = [point.partition(":") for point in text.split(",")]
        return DurationCurve([float(p[0]) for p in points], [float(p[2]) for p in points])
    except ValueError as error:
        raise BadInputError(
            f"--curve: expected days and m3/s such as 0:9,100:2,365:0.3, but {error}"
        ) from error
