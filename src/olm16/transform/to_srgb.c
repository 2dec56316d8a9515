/* Pixels with a profile into 16-bit sRGB. short_cuts.py makes the tables.
 *
 * Light is linear sRGB from 0 to WHITE, with half a level added. `encoded` has the result for each level of it.
 */

#include "simplex.h"

enum { WHITE = 65535, INKS = 4 };

INLINE int32_t level_of(float value) { return value < 0 ? 0 : value > WHITE ? WHITE : value; }

/* `lights` has what each level of red, then of green, then of blue gives. */
EXPORTED void add_lights(const Floats *lights, const uint16_t *encoded, const void *pixels, int bytes,
                         uint16_t *out, size_t count) {
    const int32_t levels = 1 << 8 * bytes;
    for (size_t index = 0; index < 3 * count; index += 3) {
        const Floats light = lights[sample(pixels, index, bytes)] +
                             lights[levels + sample(pixels, index + 1, bytes)] +
                             lights[2 * levels + sample(pixels, index + 2, bytes)];
        const Ints whole = __builtin_convertvector(light, Ints);
        const Ints clipped = ((whole & (whole > 0)) | (whole > WHITE)) & WHITE;
        for (int channel = 0; channel < 3; channel++)
            out[index + channel] = encoded[clipped[channel]];
    }
}

/* A colour's roots are what CIELAB makes of its X, Y and Z. */
typedef struct {
    const float *places;  /* on the grid, for each level of each ink */
    const int32_t *sizes; /* of the grid */
    const Floats *nodes;  /* roots; or, if there are curves, levels from 0 to WHITE with a half added */
    const Floats *curves; /* the share of the roots that each level of L*, then of a*, then of b* gives */
    const float *matrix;  /* the light that X, Y, Z and 1 give */
} Press;

/* As Little CMS interpolates four inputs: straight along the first, between two tetrahedra of the others. */
INLINE void look_up(Press press, const void *pixels, int bytes, Floats *roots, int count) {
    float places[INKS][BLOCK], weights[INKS][BLOCK];
    uint32_t corners[INKS][BLOCK]; /* in bytes */
    int32_t strides[INKS], last[INKS];
    for (int ink = INKS - 1, stride = sizeof(Floats); ink >= 0; stride *= press.sizes[ink--])
        strides[ink] = stride, last[ink] = press.sizes[ink] - 2;

    for (int pixel = 0; pixel < count; pixel++)
        for (int ink = 0; ink < INKS; ink++)
            places[ink][pixel] = press.places[(ink << 8 * bytes) + sample(pixels, INKS * pixel + ink, bytes)];

    for (int pixel = 0; pixel < count; pixel++) {
        float fraction[INKS];
        int32_t stride[INKS], corner = 0;
        for (int ink = 0; ink < INKS; ink++) {
            const int32_t below = places[ink][pixel], cell = below < last[ink] ? below : last[ink];
            fraction[ink] = places[ink][pixel] - cell, stride[ink] = strides[ink], corner += cell * strides[ink];
        }
        order(fraction, stride, 1, 2), order(fraction, stride, 2, 3), order(fraction, stride, 1, 2);
        float before = 1;
        for (int step = 1; step < INKS; step++) {
            corners[step - 1][pixel] = corner, weights[step - 1][pixel] = before - fraction[step];
            corner += stride[step], before = fraction[step];
        }
        corners[INKS - 1][pixel] = corner, weights[INKS - 1][pixel] = before, places[0][pixel] = fraction[0];
    }

    for (int pixel = 0; pixel < count; pixel++) {
        Floats near = {0}, far = {0};
        for (int step = 0; step < INKS; step++) {
            near += node_at(press.nodes, corners[step][pixel]) * weights[step][pixel];
            far += node_at(press.nodes + strides[0] / sizeof(Floats), corners[step][pixel]) * weights[step][pixel];
        }
        roots[pixel] = near + (far - near) * places[0][pixel];
    }
    for (int pixel = 0; press.curves && pixel < count; pixel++) {
        const Ints level = __builtin_convertvector(roots[pixel], Ints) & WHITE;
        roots[pixel] = press.curves[level[0]] + press.curves[WHITE + 1 + level[1]] +
                       press.curves[2 * (WHITE + 1) + level[2]];
    }
}

/* CIELAB's function, backwards. */
INLINE float cubed(float root) {
    const float knee = 6.f / 29;
    return root > knee ? root * root * root : 3 * knee * knee * (root - 4.f / 29);
}

INLINE void encode(const float *roots, const float *matrix, const uint16_t *encoded, uint16_t *out, int count) {
    int32_t light[3][BLOCK];
    for (int pixel = 0; pixel < count; pixel++) {
        const float *root = roots + 4 * pixel, x = cubed(root[0]), y = cubed(root[1]), z = cubed(root[2]);
        for (int channel = 0; channel < 3; channel++) {
            const float *by = matrix + channel;
            light[channel][pixel] = level_of(x * by[0] + y * by[3] + z * by[6] + by[9]);
        }
    }
    for (int pixel = 0; pixel < count; pixel++)
        for (int channel = 0; channel < 3; channel++)
            out[3 * pixel + channel] = encoded[light[channel][pixel]];
}

EXPORTED void through_lab(const float *places, const int32_t *sizes, const Floats *nodes, const Floats *curves,
                          const float *matrix, const uint16_t *encoded, const char *pixels, int bytes,
                          uint16_t *out, size_t count) {
    const Press press = {places, sizes, nodes, curves, matrix};
    for (size_t done = 0; done < count; done += BLOCK) {
        const int length = count - done < BLOCK ? count - done : BLOCK;
        Floats roots[BLOCK];
        if (bytes == 1)
            look_up(press, pixels + done * INKS, 1, roots, length);
        else
            look_up(press, pixels + done * INKS * 2, 2, roots, length);
        encode((float *)roots, press.matrix, encoded, out + 3 * done, length);
    }
}
