# The image has clang and CMake, and the harnesses need nothing more.
FROM gcr.io/oss-fuzz-base/base-builder:v1
COPY . $SRC/picket
COPY .clusterfuzzlite/build.sh $SRC/build.sh
WORKDIR $SRC/picket
