from vkgate.cli import main

raise SystemExit(main())
