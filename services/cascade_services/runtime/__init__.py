"""The two ways to run the services: on an SQLite log in one process, and on Kafka."""
