#include "daemon/api/access.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <microhttpd.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/text.h"

#define TOKEN_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~+/="

/* True also if there is one already. */
static bool make_token(const char *path)
{
    unsigned char random[16];
    struct text token = { 0 };
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);

    if (fd < 0)
        return errno == EEXIST;

    bool made = getentropy(random, sizeof random) == 0;
    for (size_t i = 0; made && i < sizeof random; i++)
        text_addf(&token, "%02x", random[i]);
    made = made && dprintf(fd, "%s\n", token.data) > 0 && fsync(fd) == 0;
    text_free(&token);
    close(fd);
    if (!made)
        unlink(path);
    return made;
}

bool access_load_token(struct access *access, const char *path, struct error *err)
{
    char text[2 * TOKEN_MAX] = "";
    struct stat status;
    FILE *file = make_token(path) ? fopen(path, "re") : NULL;

    if (!file)
        return error_set(err, ERROR_INPUT, "cannot open the token file %s: %s", path,
                         strerror(errno));
    text[fread(text, 1, sizeof text - 1, file)] = '\0';

    bool private = fstat(fileno(file), &status) == 0 && !(status.st_mode & (S_IROTH | S_IWOTH));
    fclose(file);
    if (!private) {
        error_set(err, ERROR_INPUT, "%s: every user of this computer has access to the token",
                  path);
        return error_remedy(err, "Run chmod o-rw on the file.");
    }

    const char *token = text + (strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0);
    token += strspn(token, " \t\r\n");

    size_t length = strspn(token, TOKEN_CHARACTERS);
    if (length < TOKEN_MIN || length > TOKEN_MAX ||
        token[length + strspn(token + length, " \t\r\n")]) {
        error_set(err, ERROR_INPUT, "%s: a token is one word of %d to %d letters and digits", path,
                  TOKEN_MIN, TOKEN_MAX);
        return error_remedy(err, "Delete the file, and the daemon will make a new one.");
    }
    snprintf(access->token, sizeof access->token, "%.*s", (int)length, token);
    return true;
}

/* The name in a Host header, without its port or brackets. False if it is malformed. */
static bool host_name(const char *host, char *name, size_t size)
{
    bool bracket = host[0] == '[';
    size_t length = strcspn(host + bracket, bracket ? "]" : ":");
    const char *rest = host + bracket + length;

    if (length >= size || (bracket && *rest++ != ']'))
        return false;
    snprintf(name, size, "%.*s", (int)length, host + bracket);
    return !*rest || (*rest == ':' && !rest[1 + strspn(rest + 1, "0123456789")]);
}

/* DNS rebinding needs a name of the attacker's, so an address is safe. The port proves nothing,
 * and differs through an SSH tunnel. */
static bool is_our_host(const struct access *access, const char *host)
{
    char name[256];
    struct in_addr v4;
    struct in6_addr v6;

    if (!host || !host_name(host, name, sizeof name))
        return false;
    for (const char *const *allowed = access->hosts; allowed && *allowed; allowed++)
        if (strcasecmp(name, *allowed) == 0)
            return true;
    if (inet_pton(AF_INET, name, &v4) == 1)
        return !access->loopback || ntohl(v4.s_addr) >> 24 == IN_LOOPBACKNET;
    if (inet_pton(AF_INET6, name, &v6) == 1)
        return !access->loopback || IN6_IS_ADDR_LOOPBACK(&v6);
    return strcasecmp(name, "localhost") == 0;
}

/* What follows the prefix, or NULL. */
static const char *after(const char *text, const char *prefix)
{
    return text && strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

/* https is a proxy in front of us that keeps the Host header. */
static bool is_our_origin(const char *origin, const char *host)
{
    const char *rest = after(origin, "http://");

    if (!rest)
        rest = after(origin, "https://");
    return rest && strcasecmp(rest, host) == 0;
}

/* Takes the same time wherever the first difference is. */
static bool has_token(const struct access *access, const char *authorization)
{
    const char *offered = after(authorization, "Bearer ");
    size_t length = strlen(access->token);
    volatile unsigned difference = 0;

    if (!offered || !length || strlen(offered) != length)
        return false;
    for (size_t i = 0; i < length; i++)
        difference |= (unsigned char)(offered[i] ^ access->token[i]);
    return !difference;
}

static bool is_json(const char *content_type)
{
    const char *rest = after(content_type, "application/json");

    return rest && (!*rest || *rest == ';' || *rest == ' ');
}

unsigned access_judge(const struct access *access, const struct credentials *request,
                      struct error *err)
{
    if (!is_our_host(access, request->host)) {
        error_set(err, ERROR_INPUT, "the Host header does not name this station");
        error_remedy(err, "Use its IP address, or start cellbenchd with --allow-host NAME.");
        return MHD_HTTP_FORBIDDEN;
    }
    if (request->origin && !is_our_origin(request->origin, request->host)) {
        error_set(err, ERROR_INPUT, "pages from other sites may not use this station");
        return MHD_HTTP_FORBIDDEN;
    }
    if (request->changes && !has_token(access, request->authorization)) {
        error_set(err, ERROR_INPUT, "this needs the station's token");
        error_remedy(err, "'cellbench dashboard' on the station's computer prints it.");
        return MHD_HTTP_UNAUTHORIZED;
    }
    if (request->changes && !is_json(request->content_type)) {
        error_set(err, ERROR_INPUT, "the Content-Type must be application/json");
        return MHD_HTTP_UNSUPPORTED_MEDIA_TYPE;
    }
    return 0;
}
