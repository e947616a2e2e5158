"""A labeling project as a table. This reads and writes the project's JSON; the backend fetches and sends it."""
