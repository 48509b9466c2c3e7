// Package m3ua carries MTP3 user messages over IP (RFC 4666), on kernel SCTP
// or on TCP, as an ASP, an IPSP or the server that they connect to.
//
// [New] makes a [LinkSet] from a [Config]. [LinkSet.Run] keeps its links up
// and passes what arrives to a [Handler]; [LinkSet.Send] routes a message by
// its destination point code and never waits for the network.
// [LinkSet.Reachable] and [LinkSet.Links] give the present state, and
// [LinkSet.Wait] waits for one.
package m3ua
