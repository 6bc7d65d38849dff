"""`testbed check`"""

from testbed.cli import options


def check(
    source: options.Source,
    engine: options.Engine = None,
    settings: options.Settings = None,
    seed: options.Seed = None,
    allow_commands: options.AllowCommands = False,
    plugins: options.Plugins = None,
    as_json: options.Json = False,
    verbose: options.Verbose = False,
) -> None:
    """Validate a scenario, and print it with all its defaults."""
    from testbed.cli.terminal import complain, count, print_json
    from testbed.runner import read_plugins
    from testbed.scenario import to_yaml
    from testbed.sweep.runs import notes_of, prepare

    scenario = options.load_scenario(source, settings, engine, seed)
    runs = prepare(scenario, read_plugins(plugins or ()), allow_commands)
    for note in notes_of(runs):
        complain("note", note)
    resolved = runs[0].plan.scenario
    if scenario.sweep:
        complain("note", f"a sweep of {count(len(runs), 'run')}, all valid")
        resolved = {**resolved, "sweep": scenario.sweep}
    if as_json:
        print_json(resolved)
    else:
        print(to_yaml(resolved), end="")
