# Any image with Python 3.11 or later and pip will do.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE}
# [geo] adds the GIS formats.
ARG EXTRAS=
COPY . /source
# /key: a volume mounted there takes this owner and mode. /host: only root may look at what is mounted below.
# /root: the user's files are mounted at their own paths, which may lead through it.
RUN python -m pip install --no-cache-dir --disable-pip-version-check --root-user-action=ignore "/source${EXTRAS}" \
    && rm -r /source \
    && install -d -o 65534 -g 65534 -m 750 /key /work \
    && install -d -m 700 /host \
    && install -d -m 755 /root
ENV HOME=/tmp OPENBLAS_NUM_THREADS=1
USER 65534:65534
WORKDIR /work
ENTRYPOINT ["pipage"]
