"""The Label Studio side: projects, tasks, and the loop that keeps them current."""
