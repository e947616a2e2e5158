"""The commands of `gdr`. Each is a thin mirror of a library call."""

COMMANDS = {
    "apply": ("syncing", "Write the repairs into the database or the project."),
    "audit": ("team", "Send reviewers a sample of someone's decisions."),
    "check": ("tables", "List the violations of each rule in a table."),
    "configure": ("workspaces", "Show or change a workspace's settings."),
    "delegate": ("learner", "Let the learner decide one group, or all that remains."),
    "demo": ("starting", "Try gdr on a generated table."),
    "discover": ("tables", "Propose rules for a table."),
    "doctor": ("serving", "Check the connection to Label Studio."),
    "draw": ("syncing", "Go on to a large table's next working set."),
    "exclude": ("team", "Stop counting someone's answers."),
    "explain": ("team", "Show why a cell has its value."),
    "export": ("workspaces", "Write the repaired table."),
    "gold": ("team", "Load known answers."),
    "groups": ("workspaces", "List the open groups, best first."),
    "init": ("workspaces", "Make a workspace from a table or a project."),
    "report": ("team", "Write the QA report."),
    "rules": ("syncing", "Print or replace a workspace's rules."),
    "serve": ("serving", "Run the repair loop in your own Label Studio."),
    "set": ("learner", "Settle a cell yourself."),
    "simulate": ("learner", "Repair a table with simulated annotators."),
    "start": ("starting", "Repair a table in a private Label Studio."),
    "status": ("workspaces", "Show how far the repair has come."),
    "sync": ("syncing", "Take in changes to the input."),
    "undo": ("team", "Take back an annotation."),
}
"""Each one's module, and its line in `gdr --help`."""
