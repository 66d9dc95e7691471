import sys

from stethos.cli import main

if __name__ == "__main__":
    sys.exit(main())
