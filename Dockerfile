FROM python:3.12-slim AS build
RUN apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev zlib1g-dev
RUN python -m venv /opt/asm
COPY . /src
RUN /opt/asm/bin/pip install --no-cache-dir '/src[cluster,evaluate]'

FROM build AS test
# The build stage's package list may come from an old cached layer.
RUN apt-get update && apt-get install --yes --no-install-recommends git samtools chromium
RUN /opt/asm/bin/pip install --no-cache-dir --editable '/src[dev]'
RUN useradd --create-home asm && chown -R asm /src
ENV PATH=/opt/asm/bin:$PATH
USER asm
WORKDIR /src
CMD ["pytest"]

FROM python:3.12-slim AS asm
COPY --from=build /opt/asm /opt/asm
COPY data/demo /opt/demo
ENV PATH=/opt/asm/bin:$PATH NUMBA_CACHE_DIR=/opt/kernels
RUN useradd --uid 1000 --create-home asm && install -d -o asm /opt/kernels /work
USER asm
# Compile the kernels now, for whichever user the container runs as.
RUN asm assemble -1 /opt/demo/reads_1.fastq.gz -2 /opt/demo/reads_2.fastq.gz -o /tmp/demo && asm traverse -o /tmp/demo \
    && asm simulate --platform nanopore --circular --size 6000 -o /tmp/demo/long \
    && asm assemble /tmp/demo/long/reads.fastq --expect /tmp/demo/long/truth.fasta -o /tmp/demo \
    && rm -r /tmp/demo && chmod -R a+rwX /opt/kernels
WORKDIR /work
ENTRYPOINT ["asm"]
CMD ["--help"]
