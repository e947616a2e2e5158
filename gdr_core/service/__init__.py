"""What the backend needs."""
