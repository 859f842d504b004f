"""The flags with which `serve` and `compare` imitate a service."""

from typing import Annotated

from typer import Option

PageSizeOption = Annotated[int | None, Option(help="Neighbours in one reply. [default: 1000]")]
PagingOption = Annotated[
    str | None,
    Option(
        metavar="numbered|cursor",
        help="Any page at once (the default), or each only after the one before.",
    ),
]
CapOption = Annotated[
    int | None,
    Option(metavar="PAGES", help="The most pages of a list that are served."),
]
CapEntriesOption = Annotated[int | None, Option(help="The most entries of a list that are served.")]
OrderOption = Annotated[
    str | None,
    Option(
        metavar="stored|random|best|least",
        help="Lists go by id (the default), shuffled, or best or least linked first.",
    ),
]
LengthsOption = Annotated[
    bool | None,
    Option(
        "--lengths/--no-lengths",
        help="Whether replies say how long a list is. [default: they do]",
    ),
]
HiddenOption = Annotated[
    float | None,
    Option(metavar="SHARE", help="The share of nodes that withhold a list."),
]
HideOption = Annotated[
    str | None,
    Option(
        metavar="out|in|both",
        help="Which list they withhold in a directed graph. [default: out]",
    ),
]
TwoListsOption = Annotated[
    bool | None,
    Option(
        "--two-lists/--one-list",
        help="Whether a directed graph's out- and in-links are read apart. "
        "[default: in serve's profile, and with --hidden]",
    ),
]
