"""How much of an imported material is inside an exported product, for duty drawback."""

from collections import defaultdict

from cascade_planning.audit.shared.facts import Facts


class Contents:
    """A product is taken to be made by the site's route that uses least of the material."""

    def __init__(self, facts: Facts) -> None:
        self._recipes = facts.recipes
        self._known: dict[tuple[str, str, str], float] = {}
        self._routes: defaultdict[tuple[str, str], list[tuple[str, float]]] = defaultdict(list)
        """By site and product: each task that makes it, and all that the task makes other than waste."""
        for site, _, task in facts.line_tasks:
            products = {
                material: ratio
                for material, ratio in facts.recipes[task]
                if ratio > 0 and not facts.waste_lanes(site, material)
            }
            for product in products:
                self._routes[site, product].append((task, sum(products.values())))

    def of(self, site: str, material: str, product: str) -> float:
        """How much of `material` goes into a unit of `product`."""
        if (site, material, product) not in self._known:
            self._known[site, material, product] = self._least(site, material, product, ())
        return self._known[site, material, product]

    def _least(self, site: str, material: str, product: str, downstream: tuple[str, ...]) -> float:
        """`downstream` are the products on the way here, at which a recycle loop ends."""
        if product == material:
            return 1.0
        if product in downstream:
            return 0.0
        contents = []
        for task, output in self._routes[site, product]:
            taken = 0.0
            for ingredient, ratio in self._recipes[task]:
                if ratio < 0:
                    taken += -ratio * self._least(site, material, ingredient, (*downstream, product))
            contents.append(taken / output)
        return min(contents, default=0.0)
