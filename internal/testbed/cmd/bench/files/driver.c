/* Usage: driver LOOPS [TYPE HEX]...
 * Prints the mean processor time, in ns, that asn1c's code takes to decode (and free) one
 * of the values, and to encode one. Each must first be read and written whole. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <asn_application.h>

extern asn_TYPE_descriptor_t *asn_pdu_collection[];

enum { MAX_VECTORS = 64, MAX_OCTETS = 512 };

static struct vector {
	asn_TYPE_descriptor_t *type;
	unsigned char octets[MAX_OCTETS];
	size_t size;
	void *value;
} vectors[MAX_VECTORS];

static unsigned char output[MAX_OCTETS];

static void *decode(struct vector *v)
{
	void *value = NULL;
	asn_dec_rval_t r = ber_decode(NULL, v->type, &value, v->octets, v->size);
	return r.code == RC_OK && r.consumed == v->size ? value : NULL;
}

static ssize_t encode(struct vector *v)
{
	return der_encode_to_buffer(v->type, v->value, output, sizeof output).encoded;
}

static int load(struct vector *v, const char *type, const char *hex)
{
	for (asn_TYPE_descriptor_t **t = asn_pdu_collection; *t; t++)
		if (strcmp((*t)->name, type) == 0)
			v->type = *t;
	while (v->size < MAX_OCTETS && sscanf(hex + 2 * v->size, "%2hhx", &v->octets[v->size]) == 1)
		v->size++;
	/* Not always the same octets: asn1c writes out a DEFAULT of zero. */
	return v->type && (v->value = decode(v)) && encode(v) >= (ssize_t)v->size;
}

static double now(void)
{
	struct timespec t;
	clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &t);
	return t.tv_sec * 1e9 + t.tv_nsec;
}

int main(int argc, char **argv)
{
	int count = argc / 2 - 1;
	if (count < 1 || count > MAX_VECTORS) {
		fprintf(stderr, "give a number of loops, and 1 to %d types with values\n", MAX_VECTORS);
		return 2;
	}
	int loops = atoi(argv[1]);
	for (int i = 0; i < count; i++)
		if (!load(&vectors[i], argv[2 + 2 * i], argv[3 + 2 * i])) {
			fprintf(stderr, "%s %s does not come back whole\n", argv[2 + 2 * i], argv[3 + 2 * i]);
			return 1;
		}

	double began = now();
	for (int n = 0; n < loops; n++)
		for (struct vector *v = vectors; v < vectors + count; v++)
			ASN_STRUCT_FREE(*v->type, decode(v));
	double decoded = now();
	for (int n = 0; n < loops; n++)
		for (struct vector *v = vectors; v < vectors + count; v++)
			if (encode(v) < 0)
				return 1;
	printf("%f %f\n", (decoded - began) / loops / count, (now() - decoded) / loops / count);
	return 0;
}
