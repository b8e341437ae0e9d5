"""``python -m kntheory_cli``, for when the command is not on the path."""

from kntheory_cli.main import main

main()
