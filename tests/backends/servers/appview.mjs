// Serves Bluesky's AppView on loopback, over the accounts in settings.json. An account is
// {did, handle, follows, blocks, labels, status}, where a status is a reason to be inactive.
import { readFileSync } from 'node:fs'
import * as bsky from '@atproto/bsky'
import { Secp256k1Keypair } from '@atproto/crypto'
import { cidForLex } from '@atproto/lex-cbor'
import { AtUri } from '@atproto/syntax'
import { IndexingService } from './node_modules/@atproto/bsky/dist/data-plane/server/indexing/index.js'

const settings = JSON.parse(readFileSync('settings.json'))
const host = '127.0.0.1'
const elsewhere = process.env.BSKY_BSYNC_URL

const database = new bsky.Database({ url: settings.database, schema: 'appview' })
await database.migrateToLatestOrThrow()
const background = new bsky.BackgroundQueue(database)
const indexer = new IndexingService(database, undefined, background)
let clock = Date.UTC(2024, 0, 1)

async function publish(author, collection, fields, key = `r${clock}`) {
  const createdAt = new Date((clock += 1000)).toISOString()
  const record = { $type: collection, createdAt, ...fields }
  const uri = AtUri.make(author, collection, key)
  await indexer.indexRecord(uri, await cidForLex(record), record, 'create', createdAt, {
    disableNotifs: true,
  })
  await background.processAll()
}

const indexedAt = new Date(clock).toISOString()
const actors = settings.accounts.map(({ did, handle }) => ({ did, handle, indexedAt }))
await database.db.insertInto('actor').values(actors).execute()
for (const { did, follows, blocks, labels, status } of settings.accounts) {
  const values = labels.map((val) => ({ val }))
  const profile = { labels: { $type: 'com.atproto.label.defs#selfLabels', values } }
  await publish(did, 'app.bsky.actor.profile', profile, 'self')
  for (const subject of follows) await publish(did, 'app.bsky.graph.follow', { subject })
  for (const subject of blocks) await publish(did, 'app.bsky.graph.block', { subject })
  if (status) await indexer.updateActorStatus(did, false, status)
}

// Given only a port, either server would listen on every interface.
await bsky.DataPlaneServer.create(database, { host, port: settings.dataPlane }, elsewhere)
const config = bsky.ServerConfig.readEnv({
  port: settings.api,
  publicUrl: `http://${host}:${settings.api}`,
  didPlcUrl: elsewhere,
  dataplaneUrls: [`http://${host}:${settings.dataPlane}`],
  dataplaneHttpVersion: '1.1',
  bsyncHttpVersion: '1.1',
})
const view = bsky.BskyAppView.create({ config, signingKey: await Secp256k1Keypair.create() })
view.app.listen(settings.api, host, () => console.log('AppView is ready'))
