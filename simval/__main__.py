"""python -m simval"""

from simval.cli import main

if __name__ == "__main__":
    main()
