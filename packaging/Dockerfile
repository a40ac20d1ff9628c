# PostgreSQL's official image with sketchnn and pgvector.  From the top of the checkout:
#
#   docker build --file packaging/Dockerfile --build-arg PG_MAJOR=17 --tag sketchnn:17 .
ARG PG_MAJOR=18

FROM postgres:${PG_MAJOR} AS build
COPY . /sketchnn
RUN apt-get update && apt-get install --yes --no-install-recommends make && make -C /sketchnn deb

FROM postgres:${PG_MAJOR}
ARG PG_MAJOR
COPY --from=build /sketchnn/build/*.deb /tmp/sketchnn.deb
RUN apt-get update && \
	apt-get install --yes --no-install-recommends /tmp/sketchnn.deb "postgresql-${PG_MAJOR}-pgvector" && \
	rm -rf /tmp/sketchnn.deb /var/lib/apt/lists/*
