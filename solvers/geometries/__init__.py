"""Distance generating functions φ, each with its exact step."""

from . import box, euclidean, simplex, sparse

GEOMETRIES = {
    "euclidean": euclidean.EUCLIDEAN,
    "sparse": sparse.SPARSE,
    "simplex": simplex.SIMPLEX,
    "box": box.BOX,
}
