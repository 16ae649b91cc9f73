// Reorders, encodes, decodes, strips and simplifies a bumpy grid, and prints every result.
#include <cstdio>
#include <meshoptimizer.h>
#include <vector>

namespace {

struct Vertex {
    float x, y, z;
};

using Indices = std::vector<unsigned>;

constexpr unsigned side = 90;

template <typename T> void print(const std::vector<T> &items) {
    std::fwrite(items.data(), sizeof(T), items.size(), stdout);
}

void make_grid(std::vector<Vertex> &vertices, Indices &indices) {
    for (unsigned i = 0; i < side * side; i++) {
        unsigned x = i % side, y = i / side;
        vertices.push_back({float(x), float(y), float((x * x + 3 * y * y) % 211) / 100});
        if (x + 1 < side && y + 1 < side)
            indices.insert(indices.end(), {i, i + 1, i + side, i + 1, i + side + 1, i + side});
    }
}

bool round_trip(std::vector<Vertex> vertices, Indices indices) {
    size_t count = vertices.size(), corners = indices.size();
    std::vector<unsigned char> bytes(meshopt_encodeIndexBufferBound(corners, count));
    bytes.resize(meshopt_encodeIndexBuffer(bytes.data(), bytes.size(), indices.data(), corners));
    print(bytes);
    int failed = meshopt_decodeIndexBuffer(indices.data(), corners, bytes.data(), bytes.size());
    print(indices);

    size_t size = sizeof(Vertex);
    bytes.resize(meshopt_encodeVertexBufferBound(count, size));
    bytes.resize(meshopt_encodeVertexBuffer(bytes.data(), bytes.size(), vertices.data(), count, size));
    print(bytes);
    failed |= meshopt_decodeVertexBuffer(vertices.data(), count, size, bytes.data(), bytes.size());
    print(vertices);
    return !failed;
}

} // namespace

int main() {
    std::vector<Vertex> vertices;
    Indices indices;
    make_grid(vertices, indices);
    size_t count = vertices.size(), corners = indices.size(), size = sizeof(Vertex);
    unsigned *mesh = indices.data();
    const float *positions = &vertices[0].x;

    meshopt_spatialSortTriangles(mesh, mesh, corners, positions, count, size);
    meshopt_optimizeVertexCache(mesh, mesh, corners, count);
    meshopt_optimizeOverdraw(mesh, mesh, corners, positions, count, size, 1.05f);
    meshopt_optimizeVertexFetch(vertices.data(), mesh, corners, vertices.data(), count, size);

    Indices result(meshopt_stripifyBound(corners));
    result.resize(meshopt_stripify(result.data(), mesh, corners, count, ~0u));
    print(result);
    result.resize(corners);
    result.resize(meshopt_simplify(result.data(), mesh, corners, positions, count, size, corners / 8,
                                   0.05f, 0, nullptr));
    print(result);
    return round_trip(vertices, indices) ? 0 : 1;
}
