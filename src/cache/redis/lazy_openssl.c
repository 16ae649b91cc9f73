// Loads OpenSSL when a TLS connection first calls it. As an ordinary dependency it would cost every
// compiler process more than all its use of the cache, though few have a `rediss://` server.
//
// Each function below stands in for OpenSSL's own, so the linker finds that library unneeded. If a
// crate comes to call one that is not listed, the library is simply loaded at start-up again.

#if __has_include(<openssl/opensslv.h>)
#include <openssl/opensslv.h>
#endif

// These ABIs pass each integer or pointer in a register of its own, whatever its type, and no
// function in the list takes anything else, or more than six.
#if defined(OPENSSL_SHLIB_VERSION) && defined(__linux__) && (defined(__x86_64__) || defined(__aarch64__))

#include <dlfcn.h>
#include <stdatomic.h>

#define QUOTED(text) #text
#define LIBRARY(version) "libssl.so." QUOTED(version)
#define PARAMETERS void *a, void *b, void *c, void *d, void *e, void *f

typedef void *(*Function)(PARAMETERS);

static Function find(const char *name) {
  void *library = dlopen(LIBRARY(OPENSSL_SHLIB_VERSION), RTLD_NOW);
  return library ? (Function)dlsym(library, name) : 0;
}

// Without the library every call gives 0, which is how OpenSSL fails.
#define LAZY(name)                                               \
  __attribute__((visibility("hidden"))) void *name(PARAMETERS) { \
    static _Atomic(Function) real;                               \
    if (!real)                                                   \
      real = find(#name);                                        \
    return real ? real(a, b, c, d, e, f) : 0;                    \
  }

LAZY(BIO_clear_flags) LAZY(BIO_get_data) LAZY(BIO_meth_free) LAZY(BIO_meth_new)
LAZY(BIO_meth_set_create) LAZY(BIO_meth_set_ctrl) LAZY(BIO_meth_set_destroy) LAZY(BIO_meth_set_puts)
LAZY(BIO_meth_set_read) LAZY(BIO_meth_set_write) LAZY(BIO_new) LAZY(BIO_set_data)
LAZY(BIO_set_flags) LAZY(BIO_set_init) LAZY(CRYPTO_get_ex_new_index) LAZY(ERR_get_error_all)
LAZY(ERR_lib_error_string) LAZY(ERR_reason_error_string) LAZY(EVP_PKEY_free) LAZY(EVP_PKEY_up_ref)
LAZY(OPENSSL_init_ssl) LAZY(OpenSSL_version_num) LAZY(SSL_CTX_ctrl) LAZY(SSL_CTX_free)
LAZY(SSL_CTX_get_cert_store) LAZY(SSL_CTX_load_verify_locations) LAZY(SSL_CTX_new)
LAZY(SSL_CTX_set_cert_store) LAZY(SSL_CTX_set_cipher_list) LAZY(SSL_CTX_set_default_verify_paths)
LAZY(SSL_CTX_set_options) LAZY(SSL_CTX_set_verify) LAZY(SSL_CTX_up_ref) LAZY(SSL_CTX_use_PrivateKey)
LAZY(SSL_CTX_use_certificate) LAZY(SSL_connect) LAZY(SSL_ctrl) LAZY(SSL_free) LAZY(SSL_get0_param)
LAZY(SSL_get_error) LAZY(SSL_get_ex_data) LAZY(SSL_get_rbio) LAZY(SSL_get_verify_result)
LAZY(SSL_new) LAZY(SSL_read_ex) LAZY(SSL_set_bio) LAZY(SSL_set_ex_data) LAZY(SSL_set_verify)
LAZY(SSL_shutdown) LAZY(SSL_write_ex) LAZY(TLS_method) LAZY(X509_STORE_add_cert)
LAZY(X509_STORE_new) LAZY(X509_VERIFY_PARAM_set1_host) LAZY(X509_VERIFY_PARAM_set1_ip)
LAZY(X509_VERIFY_PARAM_set_hostflags) LAZY(X509_free) LAZY(X509_up_ref)
LAZY(X509_verify_cert_error_string)

#endif
