# Builds every image whose folder holds a packages.txt. That folder's files are added to the context under image/.
ARG BASE
FROM ${BASE}
COPY . /tmp/definition/
RUN ["/bin/sh", "/tmp/definition/provision.sh"]
ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin
CMD ["/bin/bash"]
