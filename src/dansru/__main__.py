from dansru.app.cli import main

if __name__ == "__main__":  # indexing processes import this module too
    main()
