"""The paper's double integrator: design the bundled scenario, then fly it."""

from aerosteer.scenario import load_scenario

scenario = load_scenario("double-integrator")
solution = scenario.design(refine=False)
results = scenario.simulate(solution.table, 20_000)

print(f"predicted cost {solution.cost:.6g}, flown {results.metrics['cost'].mean:.3g}")
for wall in results.constraints:
    if wall.knot == 5:
        print(f"{wall.name}, last knot: crossed in {wall.measured:.3%}, {wall.allowed:.3%} allowed")
