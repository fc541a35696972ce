// A pointer leaves by a model and comes back by outside code.
#include <unistd.h>
#include <sys/socket.h>
static int g;
int main(void) {
  int *p = &g, *q = 0;
  int s[2];
  socketpair(AF_UNIX, SOCK_STREAM, 0, s);
  write(s[0], &p, 8);
  struct iovec v = {&q, 8};
  struct msghdr m = {.msg_iov = &v, .msg_iovlen = 1};
  recvmsg(s[1], &m, 0);
  g = 0;
  *q = 1;
  chi_assert(g == 0);   // fails
}
