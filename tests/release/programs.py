"""A user's oracle and strategies, as written against release a5a63f3. They are never updated."""

import json

import homewalk

NODES = 600


def _links():
    """A ring, with chords that favour low numbers, and ids that are not all numbers."""
    ids = [f"é{i}" if i % 7 == 3 else str(i) for i in range(NODES)]
    links = {node: set() for node in ids}
    for i in range(NODES):
        for j in ((i + 1) % NODES, i * i % 601 % (1 + i // 3), (i + 2) % NODES if i % 5 else i):
            if i != j:
                links[ids[i]].add(ids[j])
                links[ids[j]].add(ids[i])
    return {node: sorted(others) for node, others in links.items()}


LINKS = _links()


class Service(homewalk.Oracle):
    """Has private nodes and a cap on lists, and goes down after `fails_after` answers."""

    name = "a user's service"
    batch_size = 2

    def __init__(self, identity, *, degrees=False, directed=False, fails_after=None):
        self.identity, self.directed = identity, directed
        self.degrees, self.fails_after = degrees, fails_after
        self.asked = []

    async def open(self, session):
        session.waiting(0, "connecting")

    async def resolve(self, name):
        return name.removeprefix("@")

    async def neighbors(self, node):
        if self.fails_after is not None and len(self.asked) >= self.fails_after:
            raise homewalk.SourceError("the service is down")
        self.asked.append(node)
        if node.endswith("13"):
            return homewalk.Answer(status="private")
        whole = LINKS[node]
        if self.directed:
            whole = [other for other in whole if (len(other) + ord(other[-1]) + len(whole)) % 3]
        listed = whole[:12]
        return homewalk.Answer(
            listed,
            "complete" if listed == whole else "cut_off",
            [len(LINKS[other]) for other in listed] if self.degrees else None,
            len(whole),
            f"Node {node}",
        )


class Greedy(homewalk.Walker):
    """Uses all that a walker is offered: the answers so far, its path and its stream."""

    name = "greedy"
    correction = "flow"

    def walk(self):
        answer = self.known[self.home]
        while True:
            assert next(iter(self.known)) == self.home
            ahead = json.loads(json.dumps(answer.neighbors + (self.home,)))  # noqa: RUF005
            new = [node for node in ahead if node not in self.known]
            recent = self.path[-3:] + [self.home]  # noqa: RUF005
            answer = yield self.pick(new if new and self.random() < 0.9 else ahead + recent)


class Restarting(homewalk.ReturningWalker):
    correction = "walk"

    def __init__(self, expedition, index, max_steps):
        super().__init__(expedition, index, max_steps)
        self.degrees_met = 0

    def arrive(self, node, answer):
        super().arrive(node, answer)
        self.degrees_met += answer.degree

    def walk(self):
        answer = self.known[self.home]
        while True:
            restart = self.random() < 0.02 or self.degrees_met % 97 == 96 or not answer.neighbors
            answer = yield self.home if restart else self.pick(answer.neighbors)


BUILT_IN = ["adaptive", "fixed", "infinite", "random", "homing", "survey", "metropolis", "bfs"]
SOURCES = {
    "plain": ({}, {"max_queries": 150}),
    "degrees": ({"degrees": True}, {"steps": 400}),
    "directed": ({"directed": True}, {"max_queries": 100}),
    # These runs near a census, so walkers stall or jump.
    "census": ({}, {"max_queries": 700}),
}


def crawls():
    """Each pinned crawl's name, its oracle's arguments, and its own."""
    for kind, (of_oracle, budget) in SOURCES.items():
        for strategy in [*BUILT_IN, Greedy, Restarting]:
            for walkers in (1, 4):
                options = {"strategy": strategy, "walkers": walkers, "home": "@5", "seed": 11}
                options |= {"q": 0.45} if strategy == "fixed" else {}
                name = getattr(strategy, "__name__", strategy)
                yield f"{kind}-{name}-{walkers}", {"identity": kind} | of_oracle, options | budget
