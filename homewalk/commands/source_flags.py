"""The flags that say how to read a source, for the commands that take one."""

from typing import Annotated

from typer import Option

DirectionOption = Annotated[
    str | None, Option(metavar="both|mutual|out", help="Which links count as edges.")
]
FreeDegreesOption = Annotated[
    bool, Option("--free-degrees", help="Get neighbours' degrees with each list (graph, database).")
]
AttributesOption = Annotated[
    str | None,
    Option(metavar="FILE", help="A table of attributes for a graph file, with a row for each id."),
]
NeighborsOption = Annotated[
    str | None, Option(metavar="JMESPATH", help="Picks the ids out of a URL's reply.")
]
RateOption = Annotated[
    float | None,
    Option(metavar="PER_SECOND", help="The most requests a second, for all walkers together."),
]
TimeoutOption = Annotated[
    float | None, Option(metavar="SECONDS", help="How long one request may take.")
]
MaxOutageOption = Annotated[
    float | None, Option(metavar="SECONDS", help="How long to retry a failing source.")
]
MaxPagesOption = Annotated[
    int | None, Option(help="The most pages of one list; a longer one is marked cut off.")
]
