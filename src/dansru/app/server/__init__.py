"""The FastAPI application, its process, guards, health and metrics."""
