"""``python -m monitor`` is the ``monitor`` command."""

if __name__ == "__main__":
    from monitor.cli import main

    main()
