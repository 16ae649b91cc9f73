// Encodes a picture as a baseline and as a progressive JPEG, and prints both and their decodings.
#include <stdio.h>

#include <jpeglib.h>

enum { SIDE = 256 };
static JSAMPLE picture[SIDE][3 * SIDE];

static void decode(const unsigned char *file, unsigned long size) {
    struct jpeg_error_mgr errors;
    struct jpeg_decompress_struct job = {.err = jpeg_std_error(&errors)};
    jpeg_create_decompress(&job);
    jpeg_mem_src(&job, file, size);
    jpeg_read_header(&job, TRUE);
    jpeg_start_decompress(&job);
    for (JSAMPLE row[3 * SIDE]; job.output_scanline < SIDE; fwrite(row, 1, sizeof row, stdout))
        jpeg_read_scanlines(&job, &(JSAMPROW){row}, 1);
    jpeg_finish_decompress(&job);
}

static void round_trip(int profile, int quality) {
    struct jpeg_error_mgr errors;
    struct jpeg_compress_struct job = {.err = jpeg_std_error(&errors)};
    unsigned char *file = NULL;
    unsigned long size = 0;
    jpeg_create_compress(&job);
    jpeg_mem_dest(&job, &file, &size);
    job.image_width = job.image_height = SIDE;
    job.input_components = 3;
    job.in_color_space = JCS_RGB;
    jpeg_c_set_int_param(&job, JINT_COMPRESS_PROFILE, profile);
    jpeg_set_defaults(&job);
    jpeg_set_quality(&job, quality, TRUE);
    jpeg_start_compress(&job, TRUE);
    while (job.next_scanline < SIDE)
        jpeg_write_scanlines(&job, &(JSAMPROW){picture[job.next_scanline]}, 1);
    jpeg_finish_compress(&job);
    fwrite(file, 1, size, stdout);
    decode(file, size);
}

int main(void) {
    // Rings and gradients, with standard input as grain.
    for (int y = 0; y < SIDE; y++)
        for (int x = 0; x < 3 * SIDE; x++)
            picture[y][x] = (x * x / 9 + y * y) / (40 + 50 * (x % 3)) + (getchar() & 15);
    round_trip(JCP_FASTEST, 90);
    round_trip(JCP_MAX_COMPRESSION, 75);
}
