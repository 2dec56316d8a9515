/* Pixels through a table of three or four inputs, by simplex interpolation as in core/lut.py.
 *
 * numpy cannot keep up with a colour engine on cmyk, and this is several times as fast.
 */

#include "simplex.h"

INLINE void block(const Floats *nodes, int size, int inputs, const void *pixels, int channels, int bytes,
                  void *out, int outputs, int out_bytes, int count) {
    const float white = bytes == 1 ? 255 : 65535, last = size - 1;
    float weights[5][BLOCK];
    int32_t corners[5][BLOCK];

    for (int pixel = 0; pixel < count; pixel++) {
        float fraction[4];
        int32_t stride[4], corner = 0, step = 1;
        for (int axis = inputs - 1; axis >= 0; axis--, step *= size) {
            float value = sample(pixels, pixel * channels + axis, bytes) * (1 / white);
            if (channels > inputs) /* the 1-minus relation */
                value = (1 - value) * (1 - sample(pixels, pixel * channels + 3, bytes) * (1 / white));
            const float place = value < 1 ? value * last : last;
            const int32_t cell = place < last - 1 ? place : last - 1;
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
        corners[inputs][pixel] = corner, weights[inputs][pixel] = before;
    }

    Ints levels[BLOCK];
    for (int pixel = 0; pixel < count; pixel++) {
        Floats sum = nodes[corners[0][pixel]] * weights[0][pixel];
        for (int corner = 1; corner <= inputs; corner++)
            sum += nodes[corners[corner][pixel]] * weights[corner][pixel];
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
