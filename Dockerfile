# One image for the gateway, the workers and the command line.
FROM python:3.11-slim AS build
RUN python -m venv /opt/entrepot
COPY requirements/runtime.txt /src/requirements/
RUN /opt/entrepot/bin/pip install --no-cache-dir --requirement /src/requirements/runtime.txt
COPY pyproject.toml LICENSE /src/
COPY proto /src/proto
COPY sdk /src/sdk
COPY services /src/services
COPY worker /src/worker
RUN /opt/entrepot/bin/pip install --no-cache-dir --no-deps /src

FROM python:3.11-slim
COPY --from=build /opt/entrepot /opt/entrepot
ENV PATH=/opt/entrepot/bin:$PATH NUMBA_CACHE_DIR=/var/cache/entrepot
RUN useradd --uid 10001 --user-group --create-home entrepot \
    && install --directory --owner entrepot --group entrepot /var/cache/entrepot
USER 10001:10001
WORKDIR /home/entrepot
# Compiled now, the solver's kernels hold up no new worker: once for the level of the architecture
# that this machine has, and once for any processor of it.
RUN python -c "import entrepot_solver; entrepot_solver.compile_kernels()" \
    && NUMBA_CPU_NAME=generic python -c "import entrepot_solver; entrepot_solver.compile_kernels()"
EXPOSE 50051 9090
ENTRYPOINT ["entrepot"]
CMD ["--help"]
