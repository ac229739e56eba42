"""The Celery worker: it claims one job at a time and supervises a solver process."""
