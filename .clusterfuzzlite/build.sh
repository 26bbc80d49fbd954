#!/bin/bash
# ClusterFuzzLite runs this in the Dockerfile's WORKDIR.
exec ci/oss-fuzz-build
