# From the top of the checkout:
#
#   PG_MAJOR=17 rattler-build build --recipe packaging/conda --channel conda-forge
context:
  major: ${{ env.get("PG_MAJOR", default="18") }}

package:
  name: sketchnn
  version: 1.2.0

source:
  path: ../..

build:
  string: pg${{ major }}_0
  skip: win
  script:
    - make -j"$CPU_COUNT" install OPENMP=-fopenmp CC="$CC" PG_CONFIG="$PREFIX/bin/pg_config"

requirements:
  build:
    - ${{ compiler("c") }}
    - make
    - ${{ "llvm-openmp" if osx else "libgomp" }}
  host:
    - postgresql ${{ major }}.*
  run:
    - postgresql ${{ major }}.*

tests:
  - package_contents:
      files:
        - lib/sketchnn.*
        - share/extension/sketchnn.control

about:
  summary: Nearest-neighbour search for PostgreSQL
  license: PostgreSQL
  license_file: LICENSE
