"""The Celery task that supervises one solver process."""
