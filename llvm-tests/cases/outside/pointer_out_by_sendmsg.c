// A pointer leaves by outside code and comes back by a model.
#include <unistd.h>
#include <sys/socket.h>
static int g;
int main(void) {
  int *p = &g, *q = 0;
  int s[2];
  socketpair(AF_UNIX, SOCK_STREAM, 0, s);
  struct iovec v = {&p, 8};
  struct msghdr m = {.msg_iov = &v, .msg_iovlen = 1};
  sendmsg(s[1], &m, 0);
  read(s[0], &q, 8);
  int old = g;
  *q = old + 1;
  chi_assert(g == old);   // fails
}
