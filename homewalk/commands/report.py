"""`homewalk report`."""

from typing import Annotated, Literal

from typer import Argument, Option

from homewalk.commands.terminal import (
    ColumnsOption,
    EncodingOption,
    FormatOption,
    JsonOption,
    TwoModeOption,
    console,
    note,
    print_json,
)


def command(
    db: Annotated[str, Argument(metavar="DB", help="The database that crawl wrote.")],
    truth: Annotated[
        str | None,
        Option(
            help="A graph, a table of degrees and counts, or another run: run:N, FILE.db or "
            "FILE.db:N."
        ),
    ] = None,
    run: Annotated[list[int] | None, Option(help="Only this run. May be repeated.")] = None,
    html: Annotated[
        str | None, Option(metavar="FILE", help="Write one self-contained page.")
    ] = None,
    figures: Annotated[str | None, Option(metavar="FOLDER", help="Save each figure.")] = None,
    figure_format: Annotated[Literal["png", "svg", "pdf"], Option(help="For --figures.")] = "png",
    kl_by: Annotated[
        Literal["queries", "requests"] | None,
        Option(help="What KL is plotted against. Both by default, where they differ."),
    ] = None,
    direction: Annotated[
        Literal["both", "mutual", "out"] | None,
        Option(help="How to read the truth's links. As each run did, by default."),
    ] = None,
    format: FormatOption = None,
    encoding: EncodingOption = None,
    columns: ColumnsOption = None,
    two_mode: TwoModeOption = False,
    json: JsonOption = False,
) -> None:
    """Compare the runs in a database by KL and KS."""
    from crawler.report.terminal import report_summary
    from homewalk.reporting import report

    compared = report(
        db,
        truth,
        run=run,
        direction=direction,
        format=format,
        encoding=encoding,
        columns=columns,
        two_mode=two_mode,
        kl_by=kl_by,
    )
    if html is not None:
        compared.save_html(html)
        note(f"Wrote {html}")
    if figures is not None:
        note(f"Wrote {len(compared.save_figures(figures, figure_format))} figures to {figures}")
    if json:
        print_json(compared.to_dict())
    else:
        console().print(report_summary(compared))
