/* Pixels through a table of three or four inputs, by simplex interpolation as in core/lut.py.
 *
 * numpy cannot keep up with a colour engine on cmyk, and this is several times as fast.
 */

#include "simplex.h"

INLINE void block(const Floats *nodes, int size, int inputs, const void *pixels, int channels, int bytes,
                  void *out, int outputs, int out_bytes, int count) {
    const float white = bytes == 1 ? 255 : 65535, last = size - 1, cells_a_level = last / white;
    float planes[4][BLOCK], weights[5][BLOCK];
    uint32_t corners[4][BLOCK]; /* in bytes; the last one always lies across the cell from the first */
    size_t diagonal = 0;
    for (int axis = 0; axis < inputs; axis++)
        diagonal = diagonal * size + sizeof(Floats);

    for (int pixel = 0; pixel < count; pixel++)
        for (int channel = 0; channel < channels; channel++)
            planes[channel][pixel] = sample(pixels, pixel * channels + channel, bytes);

    for (int pixel = 0; pixel < count; pixel++) {
        float fraction[4];
        int32_t stride[4], corner = 0, step = sizeof(Floats);
        for (int axis = inputs - 1; axis >= 0; axis--, step *= size) {
            float level = planes[axis][pixel];
            if (channels > inputs) /* the 1-minus relation */
                level = (white - level) * (1 - planes[3][pixel] * (1 / white));
            const float place = level * cells_a_level < last ? level * cells_a_level : last;
            const int32_t below = place, cell = below < size - 2 ? below : size - 2;
            fraction[axis] = place - cell, stride[axis] = step, corner += cell * step;
        }
        if (inputs == 3)
            order(fraction, stride, 0, 1), order(fraction, stride, 1, 2), order(fraction, stride, 0, 1);
        else
            order(fraction, stride, 0, 1), order(fraction, stride, 2, 3), order(fraction, stride, 0, 2),
                order(fraction, stride, 1, 3), order(fraction, stride, 1, 2);
        float before = 1;
        for (int axis = 0; axis < inputs; axis++) {
            corners[axis][pixel] = corner, weights[axis][pixel] = before - fraction[axis];
            corner += stride[axis], before = fraction[axis];
        }
        weights[inputs][pixel] = before;
    }

    Ints levels[BLOCK];
    for (int pixel = 0; pixel < count; pixel++) {
        Floats sum = node_at(nodes, corners[0][pixel] + diagonal) * weights[inputs][pixel];
        for (int corner = 0; corner < inputs; corner++)
            sum += node_at(nodes, corners[corner][pixel]) * weights[corner][pixel];
        levels[pixel] = __builtin_convertvector(sum, Ints);
    }
    for (int pixel = 0; pixel < count; pixel++)
        for (int channel = 0; channel < outputs; channel++) {
            const int32_t level = ((int32_t *)levels)[4 * pixel + channel];
            if (out_bytes == 1)
                ((uint8_t *)out)[pixel * outputs + channel] = level;
            else
                ((uint16_t *)out)[pixel * outputs + channel] = level;
        }
}

/* `nodes` has four floats for each node, in the result's levels and with half a level added. */
EXPORTED void interpolate(const Floats *nodes, int size, int inputs, const char *pixels, int channels, int bytes,
                          char *out, int outputs, int out_bytes, size_t count) {
    for (size_t done = 0; done < count; done += BLOCK) {
        const int length = count - done < BLOCK ? count - done : BLOCK;
        const char *from = pixels + done * channels * bytes;
        char *to = out + done * outputs * out_bytes;
/* Each case is compiled apart, with its loops unrolled. */
#define CASE(I, C, B, O, R)                                                         \
    if (inputs == I && channels == C && bytes == B && outputs == O && out_bytes == R) \
        block(nodes, size, I, from, C, B, to, O, R, length);
#define DEPTHS(I, C, O) CASE(I, C, 1, O, 1) CASE(I, C, 2, O, 1) CASE(I, C, 2, O, 2)
#define OUTPUTS(I, C) DEPTHS(I, C, 3) DEPTHS(I, C, 4)
        OUTPUTS(3, 3) OUTPUTS(3, 4) OUTPUTS(4, 4)
    }
}
