"""``python -m monitor`` is the ``monitor`` command."""

if __name__ == "__main__":
    import sys

    from monitor.shadowing import shadowed

    if shadowed() and not sys.flags.safe_path:
        del sys.path[0]  # the current folder, which -m puts first

    from monitor.cli import main

    main()
