-- Format 1: a run of each strategy on Zachary's karate club (Zachary 1977).
PRAGMA application_id = 1752657003;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE checkpoints (
	run_id INTEGER NOT NULL,
	queries INTEGER NOT NULL,
	steps INTEGER NOT NULL,
	degree_counts JSON NOT NULL,
	estimate JSON NOT NULL,
	PRIMARY KEY (run_id, queries),
	FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "checkpoints" VALUES(1,10,34,'{"2": 3, "3": 2, "4": 2, "5": 1, "6": 1, "16": 1}','{"2": 0.30973128878621803, "3": 0.06662388447805503, "4": 0.15854251617312845, "5": 0.11653612604372383, "6": 0.30104097910522987, "16": 0.04752520541364487}');
INSERT INTO "checkpoints" VALUES(2,10,28,'{"2": 1, "3": 2, "4": 2, "5": 1, "6": 1, "9": 1, "16": 1}','{"2": 0.22168676072311796, "3": 0.2916519238867646, "4": 0.17352178260669607, "5": 0.08071887013398316, "6": 0.10842503411581057, "9": 0.07009071867282568, "16": 0.053904909860801785}');
INSERT INTO "checkpoints" VALUES(3,10,15,'{"4": 1, "5": 1, "6": 1, "9": 1, "16": 1}','{"3": 0.2952591599602735, "4": 0.2173644594430883, "5": 0.16082413290692585, "6": 0.08077375180396572, "7": 0.03209914769050045, "8": 0.021028631000647724, "9": 0.060053252257681336, "10": 0.05751279904798374, "16": 0.03779120655650978, "17": 0.0372934593324234}');
INSERT INTO "checkpoints" VALUES(4,10,21,'{"3": 1, "4": 2, "5": 1, "16": 1, "17": 1}','{"3": 0.2705536813356199, "4": 0.23966535741281308, "5": 0.10183683659640479, "6": 0.044278367009761385, "7": 0.030353686299900026, "8": 0.02220883623767525, "9": 0.0657971235723209, "10": 0.0510583506642686, "12": 0.08807187979841288, "16": 0.044051339180012514, "17": 0.04212454189281069}');
INSERT INTO "checkpoints" VALUES(5,10,10,'{"2": 1, "4": 1, "6": 1, "16": 1}','{"2": 0.3149339358459105, "3": 0.12401489454067284, "4": 0.18596427035580623, "5": 0.07932478243390646, "6": 0.13369225093238676, "10": 0.11593775716703567, "16": 0.029444659537123385, "17": 0.016687449187158126}');
INSERT INTO "checkpoints" VALUES(5,15,15,'{"2": 1, "4": 1, "6": 1, "16": 1}','{"2": 0.24554492884690104, "3": 0.19732482785388566, "4": 0.2013646225712141, "5": 0.08592836673584428, "6": 0.15283190671531555, "10": 0.0636752821483685, "16": 0.03367175526125665, "17": 0.01965830986721441}');
INSERT INTO "checkpoints" VALUES(5,23,27,'{"1": 1, "2": 2, "3": 2, "4": 3, "6": 1, "16": 1}','{"1": 0.06640218536965704, "2": 0.26118533667273375, "3": 0.2355585962018767, "4": 0.17047899358126117, "5": 0.04855827117454145, "6": 0.08477027872470136, "7": 0.001093856779247395, "9": 0.030151440185722918, "10": 0.0283748892905114, "12": 0.02233443218360183, "16": 0.0324752365848038, "17": 0.01861648325134136}');
INSERT INTO "checkpoints" VALUES(6,10,17,'{"2": 4, "3": 1, "4": 1, "5": 1, "9": 1, "16": 1, "17": 1}','{"2": 0.46673875609053234, "3": 0.1474178694893544, "4": 0.09563613146913134, "5": 0.09234319691322651, "9": 0.11977927337980418, "16": 0.04209657330211417, "17": 0.035988199355836935}');
INSERT INTO "checkpoints" VALUES(6,15,28,'{"2": 5, "3": 1, "4": 3, "5": 2, "9": 1, "12": 1, "16": 1, "17": 1}','{"2": 0.4140363864474467, "3": 0.10398971101680418, "4": 0.18969620700936324, "5": 0.10180722043041678, "6": 0.006378854983636322, "7": 0.0026043253587387217, "8": 0.0006149464247244954, "9": 0.07264849018116952, "12": 0.04285919686788688, "16": 0.027063933765225763, "17": 0.03830072751458755}');
INSERT INTO "checkpoints" VALUES(7,10,28,'{"2": 2, "4": 1, "5": 2, "6": 1, "9": 1, "10": 1, "16": 1, "17": 1}','{"2": 0.4181408954070666, "3": 0.09568550335114814, "4": 0.0803643503712897, "5": 0.12613647663112493, "6": 0.05857224082672729, "7": 0.006550304865677612, "8": 0.002562301236364796, "9": 0.06690318261692522, "10": 0.06639914697364559, "16": 0.03852504990451131, "17": 0.04016054781551882}');
INSERT INTO "checkpoints" VALUES(8,10,9,'{"3": 2, "4": 3, "5": 1, "6": 1, "9": 1, "10": 1, "16": 1}','{"3": 0.4388305131331935, "4": 0.25997021136779647, "5": 0.12677499139792428, "6": 0.048830939248114866, "9": 0.030641452101281788, "10": 0.04079785452993458, "16": 0.05415403822175453}');
INSERT INTO "checkpoints" VALUES(8,15,14,'{"1": 1, "2": 2, "3": 3, "4": 3, "5": 2, "6": 1, "9": 1, "10": 1, "16": 1}','{"1": 0.19688054160519008, "2": 0.1921503426367035, "3": 0.19922194049562017, "4": 0.15266581262478132, "5": 0.07421627277102105, "6": 0.05290625470927291, "9": 0.04562175187760332, "10": 0.029620560227500748, "16": 0.05671652305230723}');
INSERT INTO "checkpoints" VALUES(8,23,22,'{"1": 1, "2": 5, "3": 4, "4": 5, "5": 2, "6": 2, "9": 1, "10": 1, "12": 1, "16": 1}','{"1": 0.1264554498120958, "2": 0.2394108444004576, "3": 0.15433513155170023, "4": 0.1661078395893634, "5": 0.07044973387412304, "6": 0.06338020622760246, "7": 0.00713935833865978, "8": 0.005248267986470604, "9": 0.05565550310542561, "10": 0.053912979862552626, "12": 0.01502427712167009, "16": 0.0428804081298787}');
CREATE TABLE degree_distribution (
	run_id INTEGER NOT NULL,
	degree INTEGER NOT NULL,
	count INTEGER NOT NULL,
	raw FLOAT NOT NULL,
	estimate FLOAT NOT NULL,
	low FLOAT,
	high FLOAT,
	tail_low FLOAT,
	tail_high FLOAT,
	PRIMARY KEY (run_id, degree),
	FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "degree_distribution" VALUES(1,2,3,2.72727272727272707086e-01,3.14730214257636309316e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(1,3,2,1.81818181818181823228e-01,1.7082467659315786479e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(1,4,2,1.81818181818181823228e-01,1.65103857140563525796e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(1,5,1,9.09090909090909116141e-02,1.05854980885021182634e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(1,6,1,9.09090909090909116141e-02,1.13848909157250433032e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(1,9,1,9.09090909090909116141e-02,7.65897258797633706528e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(1,16,1,9.09090909090909116141e-02,5.3047636086607424799e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(2,2,3,2.72727272727272707086e-01,3.14870390877778127958e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(2,3,2,1.81818181818181823228e-01,2.43673335934407597758e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(2,4,2,1.81818181818181823228e-01,1.51852968929977405476e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(2,5,1,9.09090909090909116141e-02,7.54123602497882850048e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(2,6,1,9.09090909090909116141e-02,9.00570910465465362948e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(2,9,1,9.09090909090909116141e-02,6.83545396166326535425e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(2,16,1,9.09090909090909116141e-02,5.57793133448693176368e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(3,2,0,0.0,3.43823205988121383125e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(3,3,0,0.0,1.32249317390118442672e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(3,4,3,0.3,2.11944779721687542872e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(3,5,2,0.2,0.0881995208282228,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(3,6,1,0.1,4.70086935941549308171e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(3,7,0,0.0,2.9505417122313889848e-03,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(3,9,1,0.1,4.25279117592466185393e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(3,10,1,0.1,3.31679404132097857549e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(3,12,1,0.1,0.0363271483027779,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(3,16,1,0.1,1.82232149177171225129e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(3,17,0,0.0,4.35777253725122062921e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(4,2,1,7.14285714285714246063e-02,3.47963593827425032856e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(4,3,2,1.42857142857142849212e-01,1.48185219642675919393e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(4,4,3,2.14285714285714273819e-01,1.72652620051571698001e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(4,5,2,1.42857142857142849212e-01,9.1577420976764661864e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(4,6,1,7.14285714285714246063e-02,3.43832233526711467108e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(4,9,1,7.14285714285714246063e-02,7.65158356537226913562e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(4,10,1,7.14285714285714246063e-02,3.49811813731719864484e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(4,12,1,7.14285714285714246063e-02,2.42595665690136311209e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(4,16,1,7.14285714285714246063e-02,0.0489700332204202,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(4,17,1,7.14285714285714246063e-02,2.05113053325630609324e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(5,1,1,3.84615384615384636735e-02,4.40725211413895631706e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(5,2,8,3.07692307692307709388e-01,2.7979945532675354336e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(5,3,6,2.30769230769230782041e-01,2.43482622469837733936e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(5,4,3,1.1538461538461539102e-01,1.72208019059636424641e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(5,5,1,3.84615384615384636735e-02,4.15916160730357420405e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(5,6,2,7.6923076923076927347e-02,8.70473474177559658482e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(5,9,1,3.84615384615384636735e-02,3.08954041428936496127e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(5,10,1,3.84615384615384636735e-02,2.63168033397444371679e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(5,12,1,3.84615384615384636735e-02,1.97152269675291667849e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(5,16,1,3.84615384615384636735e-02,3.44930582021085313515e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(5,17,1,3.84615384615384636735e-02,2.0377925859315193513e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(6,2,6,2.85714285714285698425e-01,3.37083478385205137506e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(6,3,4,1.90476190476190465616e-01,2.03806376638433983661e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(6,4,4,1.90476190476190465616e-01,1.48231044136858503001e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(6,5,2,9.52380952380952328084e-02,9.14799479985312358198e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(6,6,1,4.76190476190476164042e-02,6.40725465023931906038e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(6,7,0,0.0,1.44824646944297910286e-03,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(6,8,0,0.0,2.47979290255315447822e-04,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(6,9,1,4.76190476190476164042e-02,5.54068995105351513874e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(6,12,1,4.76190476190476164042e-02,3.74137456262704296006e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(6,16,1,4.76190476190476164042e-02,2.27792883560669692788e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(6,17,1,4.76190476190476164042e-02,3.80304470860070922832e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(7,2,3,2.30769230769230782041e-01,4.63743330053885072228e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(7,3,0,0.0,8.17760224675943420136e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(7,4,2,1.53846153846153854694e-01,1.15288669041590671748e-01,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(7,5,2,1.53846153846153854694e-01,8.88718863735857428354e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(7,6,1,7.6923076923076927347e-02,4.69186418770644667053e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(7,9,1,7.6923076923076927347e-02,5.58287744822655168652e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(7,10,1,7.6923076923076927347e-02,5.37402258247050568229e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(7,12,1,7.6923076923076927347e-02,3.26588100632158248592e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(7,16,1,7.6923076923076927347e-02,2.8547290137891090378e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(7,17,1,7.6923076923076927347e-02,3.26263496782021530928e-02,NULL,NULL,NULL,NULL);
INSERT INTO "degree_distribution" VALUES(8,1,1,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02,1.0,1.0);
INSERT INTO "degree_distribution" VALUES(8,2,11,3.23529411764705898679e-01,3.23529411764705898679e-01,3.23529411764705898679e-01,3.23529411764705898679e-01,9.70588235294117640528e-01,9.70588235294117640528e-01);
INSERT INTO "degree_distribution" VALUES(8,3,6,1.76470588235294129075e-01,1.76470588235294129075e-01,1.76470588235294129075e-01,1.76470588235294129075e-01,6.47058823529411797359e-01,6.47058823529411797359e-01);
INSERT INTO "degree_distribution" VALUES(8,4,6,1.76470588235294129075e-01,1.76470588235294129075e-01,1.76470588235294129075e-01,1.76470588235294129075e-01,4.70588235294117640528e-01,4.70588235294117640528e-01);
INSERT INTO "degree_distribution" VALUES(8,5,3,8.82352941176470645379e-02,8.82352941176470645379e-02,8.82352941176470645379e-02,8.82352941176470645379e-02,2.94117647058823539207e-01,2.94117647058823539207e-01);
INSERT INTO "degree_distribution" VALUES(8,6,2,5.8823529411764705066e-02,5.8823529411764705066e-02,5.8823529411764705066e-02,5.8823529411764705066e-02,2.05882352941176460792e-01,2.05882352941176460792e-01);
INSERT INTO "degree_distribution" VALUES(8,9,1,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02,1.47058823529411769603e-01,1.47058823529411769603e-01);
INSERT INTO "degree_distribution" VALUES(8,10,1,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02,1.17647058823529410132e-01,1.17647058823529410132e-01);
INSERT INTO "degree_distribution" VALUES(8,12,1,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02,8.82352941176470645379e-02,8.82352941176470645379e-02);
INSERT INTO "degree_distribution" VALUES(8,16,1,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02,5.8823529411764705066e-02,5.8823529411764705066e-02);
INSERT INTO "degree_distribution" VALUES(8,17,1,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02,2.9411764705882352533e-02);
CREATE TABLE neighbor_lists (
	source_id INTEGER NOT NULL,
	node TEXT NOT NULL,
	status TEXT NOT NULL,
	degree INTEGER,
	neighbors JSON NOT NULL,
	neighbor_degrees JSON,
	reported_degree INTEGER,
	label TEXT,
	renamed_to TEXT,
	self_loops INTEGER NOT NULL,
	repeats INTEGER NOT NULL,
	fetched_at TEXT NOT NULL,
	PRIMARY KEY (source_id, node),
	FOREIGN KEY(source_id) REFERENCES sources (id)
);
INSERT INTO "neighbor_lists" VALUES(1,'0','complete',16,'["1","2","3","4","5","6","7","8","10","11","12","13","17","19","21","31"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'7','complete',4,'["0","1","2","3"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'13','complete',5,'["0","1","2","3","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'10','complete',3,'["0","4","5"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'6','complete',4,'["0","4","5","16"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'3','complete',6,'["0","1","2","7","12","13"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'19','complete',3,'["0","1","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'17','complete',2,'["0","1"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'12','complete',2,'["0","3"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'21','complete',2,'["0","1"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'1','complete',9,'["0","2","3","7","13","17","19","21","30"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'4','complete',3,'["0","6","10"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'2','complete',10,'["0","1","3","7","8","9","13","27","28","32"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'27','complete',4,'["2","23","24","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'33','complete',17,'["8","9","13","14","15","18","19","20","22","23","26","27","28","29","30","31","32"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'23','complete',5,'["25","27","29","32","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'30','complete',4,'["1","8","32","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'32','complete',12,'["2","8","14","15","18","20","22","23","29","30","31","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'29','complete',4,'["23","26","32","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'26','complete',2,'["29","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'20','complete',2,'["32","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'31','complete',6,'["0","24","25","28","32","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'8','complete',5,'["0","2","30","32","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'28','complete',3,'["2","31","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'9','complete',2,'["2","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'5','complete',4,'["0","6","10","16"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'16','complete',2,'["5","6"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'25','complete',3,'["23","24","31"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'24','complete',3,'["25","27","31"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'11','complete',1,'["0"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'14','complete',2,'["32","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'15','complete',2,'["32","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'18','complete',2,'["32","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
INSERT INTO "neighbor_lists" VALUES(1,'22','complete',2,'["32","33"]',NULL,NULL,NULL,NULL,0,0,'2026-12-20T06:40:54+00:00');
CREATE TABLE pages (
	id INTEGER NOT NULL,
	source_id INTEGER NOT NULL,
	node TEXT NOT NULL,
	content JSON NOT NULL,
	PRIMARY KEY (id),
	FOREIGN KEY(source_id) REFERENCES sources (id)
);
CREATE TABLE run_nodes (
	run_id INTEGER NOT NULL,
	position INTEGER NOT NULL,
	node TEXT NOT NULL,
	brought_home BOOLEAN NOT NULL,
	PRIMARY KEY (run_id, position),
	FOREIGN KEY(run_id) REFERENCES runs (id)
)
 WITHOUT ROWID

;
INSERT INTO "run_nodes" VALUES(1,0,'0',1);
INSERT INTO "run_nodes" VALUES(1,1,'7',1);
INSERT INTO "run_nodes" VALUES(1,2,'13',1);
INSERT INTO "run_nodes" VALUES(1,3,'10',1);
INSERT INTO "run_nodes" VALUES(1,4,'6',1);
INSERT INTO "run_nodes" VALUES(1,5,'3',1);
INSERT INTO "run_nodes" VALUES(1,6,'19',1);
INSERT INTO "run_nodes" VALUES(1,7,'17',1);
INSERT INTO "run_nodes" VALUES(1,8,'12',1);
INSERT INTO "run_nodes" VALUES(1,9,'21',1);
INSERT INTO "run_nodes" VALUES(1,10,'1',1);
INSERT INTO "run_nodes" VALUES(2,0,'0',1);
INSERT INTO "run_nodes" VALUES(2,1,'7',1);
INSERT INTO "run_nodes" VALUES(2,2,'13',1);
INSERT INTO "run_nodes" VALUES(2,3,'10',1);
INSERT INTO "run_nodes" VALUES(2,4,'6',1);
INSERT INTO "run_nodes" VALUES(2,5,'3',1);
INSERT INTO "run_nodes" VALUES(2,6,'19',1);
INSERT INTO "run_nodes" VALUES(2,7,'1',1);
INSERT INTO "run_nodes" VALUES(2,8,'12',1);
INSERT INTO "run_nodes" VALUES(2,9,'4',0);
INSERT INTO "run_nodes" VALUES(2,10,'21',1);
INSERT INTO "run_nodes" VALUES(2,11,'17',1);
INSERT INTO "run_nodes" VALUES(3,0,'0',1);
INSERT INTO "run_nodes" VALUES(3,1,'7',1);
INSERT INTO "run_nodes" VALUES(3,2,'13',1);
INSERT INTO "run_nodes" VALUES(3,3,'1',1);
INSERT INTO "run_nodes" VALUES(3,4,'3',1);
INSERT INTO "run_nodes" VALUES(3,5,'2',1);
INSERT INTO "run_nodes" VALUES(3,6,'19',0);
INSERT INTO "run_nodes" VALUES(3,7,'27',1);
INSERT INTO "run_nodes" VALUES(3,8,'33',0);
INSERT INTO "run_nodes" VALUES(3,9,'23',1);
INSERT INTO "run_nodes" VALUES(3,10,'30',1);
INSERT INTO "run_nodes" VALUES(3,11,'32',1);
INSERT INTO "run_nodes" VALUES(3,12,'29',0);
INSERT INTO "run_nodes" VALUES(3,13,'26',0);
INSERT INTO "run_nodes" VALUES(3,14,'20',0);
INSERT INTO "run_nodes" VALUES(4,0,'0',1);
INSERT INTO "run_nodes" VALUES(4,1,'7',1);
INSERT INTO "run_nodes" VALUES(4,2,'13',1);
INSERT INTO "run_nodes" VALUES(4,3,'1',1);
INSERT INTO "run_nodes" VALUES(4,4,'6',1);
INSERT INTO "run_nodes" VALUES(4,5,'2',1);
INSERT INTO "run_nodes" VALUES(4,6,'19',1);
INSERT INTO "run_nodes" VALUES(4,7,'32',1);
INSERT INTO "run_nodes" VALUES(4,8,'33',1);
INSERT INTO "run_nodes" VALUES(4,9,'30',1);
INSERT INTO "run_nodes" VALUES(4,10,'31',1);
INSERT INTO "run_nodes" VALUES(4,11,'8',1);
INSERT INTO "run_nodes" VALUES(4,12,'28',1);
INSERT INTO "run_nodes" VALUES(4,13,'21',1);
INSERT INTO "run_nodes" VALUES(4,14,'17',0);
INSERT INTO "run_nodes" VALUES(5,0,'0',1);
INSERT INTO "run_nodes" VALUES(5,1,'7',1);
INSERT INTO "run_nodes" VALUES(5,2,'2',1);
INSERT INTO "run_nodes" VALUES(5,3,'3',1);
INSERT INTO "run_nodes" VALUES(5,4,'9',1);
INSERT INTO "run_nodes" VALUES(5,5,'12',1);
INSERT INTO "run_nodes" VALUES(5,6,'33',1);
INSERT INTO "run_nodes" VALUES(5,7,'5',1);
INSERT INTO "run_nodes" VALUES(5,8,'23',1);
INSERT INTO "run_nodes" VALUES(5,9,'16',1);
INSERT INTO "run_nodes" VALUES(5,10,'25',1);
INSERT INTO "run_nodes" VALUES(5,11,'6',1);
INSERT INTO "run_nodes" VALUES(5,12,'24',1);
INSERT INTO "run_nodes" VALUES(5,13,'4',1);
INSERT INTO "run_nodes" VALUES(5,14,'31',1);
INSERT INTO "run_nodes" VALUES(5,15,'10',1);
INSERT INTO "run_nodes" VALUES(5,16,'28',1);
INSERT INTO "run_nodes" VALUES(5,17,'11',1);
INSERT INTO "run_nodes" VALUES(5,18,'20',1);
INSERT INTO "run_nodes" VALUES(5,19,'17',1);
INSERT INTO "run_nodes" VALUES(5,20,'32',1);
INSERT INTO "run_nodes" VALUES(5,21,'1',1);
INSERT INTO "run_nodes" VALUES(5,22,'14',1);
INSERT INTO "run_nodes" VALUES(5,23,'21',1);
INSERT INTO "run_nodes" VALUES(5,24,'26',1);
INSERT INTO "run_nodes" VALUES(5,25,'19',1);
INSERT INTO "run_nodes" VALUES(6,0,'0',1);
INSERT INTO "run_nodes" VALUES(6,1,'7',1);
INSERT INTO "run_nodes" VALUES(6,2,'13',1);
INSERT INTO "run_nodes" VALUES(6,3,'1',1);
INSERT INTO "run_nodes" VALUES(6,4,'33',1);
INSERT INTO "run_nodes" VALUES(6,5,'21',1);
INSERT INTO "run_nodes" VALUES(6,6,'20',1);
INSERT INTO "run_nodes" VALUES(6,7,'17',1);
INSERT INTO "run_nodes" VALUES(6,8,'15',1);
INSERT INTO "run_nodes" VALUES(6,9,'19',1);
INSERT INTO "run_nodes" VALUES(6,10,'32',1);
INSERT INTO "run_nodes" VALUES(6,11,'23',1);
INSERT INTO "run_nodes" VALUES(6,12,'18',1);
INSERT INTO "run_nodes" VALUES(6,13,'29',1);
INSERT INTO "run_nodes" VALUES(6,14,'30',1);
INSERT INTO "run_nodes" VALUES(6,15,'22',1);
INSERT INTO "run_nodes" VALUES(6,16,'28',1);
INSERT INTO "run_nodes" VALUES(6,17,'31',1);
INSERT INTO "run_nodes" VALUES(6,18,'25',1);
INSERT INTO "run_nodes" VALUES(6,19,'24',1);
INSERT INTO "run_nodes" VALUES(6,20,'27',1);
INSERT INTO "run_nodes" VALUES(7,0,'0',1);
INSERT INTO "run_nodes" VALUES(7,1,'7',1);
INSERT INTO "run_nodes" VALUES(7,2,'13',1);
INSERT INTO "run_nodes" VALUES(7,3,'2',1);
INSERT INTO "run_nodes" VALUES(7,4,'17',1);
INSERT INTO "run_nodes" VALUES(7,5,'1',1);
INSERT INTO "run_nodes" VALUES(7,6,'33',1);
INSERT INTO "run_nodes" VALUES(7,7,'3',1);
INSERT INTO "run_nodes" VALUES(7,8,'8',1);
INSERT INTO "run_nodes" VALUES(7,9,'9',1);
INSERT INTO "run_nodes" VALUES(7,10,'30',1);
INSERT INTO "run_nodes" VALUES(7,11,'32',1);
INSERT INTO "run_nodes" VALUES(7,12,'20',1);
INSERT INTO "run_nodes" VALUES(8,0,'0',1);
INSERT INTO "run_nodes" VALUES(8,1,'1',1);
INSERT INTO "run_nodes" VALUES(8,2,'2',1);
INSERT INTO "run_nodes" VALUES(8,3,'3',1);
INSERT INTO "run_nodes" VALUES(8,4,'4',1);
INSERT INTO "run_nodes" VALUES(8,5,'5',1);
INSERT INTO "run_nodes" VALUES(8,6,'6',1);
INSERT INTO "run_nodes" VALUES(8,7,'7',1);
INSERT INTO "run_nodes" VALUES(8,8,'8',1);
INSERT INTO "run_nodes" VALUES(8,9,'10',1);
INSERT INTO "run_nodes" VALUES(8,10,'11',1);
INSERT INTO "run_nodes" VALUES(8,11,'12',1);
INSERT INTO "run_nodes" VALUES(8,12,'13',1);
INSERT INTO "run_nodes" VALUES(8,13,'17',1);
INSERT INTO "run_nodes" VALUES(8,14,'19',1);
INSERT INTO "run_nodes" VALUES(8,15,'21',1);
INSERT INTO "run_nodes" VALUES(8,16,'31',1);
INSERT INTO "run_nodes" VALUES(8,17,'30',1);
INSERT INTO "run_nodes" VALUES(8,18,'9',1);
INSERT INTO "run_nodes" VALUES(8,19,'27',1);
INSERT INTO "run_nodes" VALUES(8,20,'28',1);
INSERT INTO "run_nodes" VALUES(8,21,'32',1);
INSERT INTO "run_nodes" VALUES(8,22,'16',1);
INSERT INTO "run_nodes" VALUES(8,23,'33',1);
INSERT INTO "run_nodes" VALUES(8,24,'24',1);
INSERT INTO "run_nodes" VALUES(8,25,'25',1);
INSERT INTO "run_nodes" VALUES(8,26,'23',1);
INSERT INTO "run_nodes" VALUES(8,27,'14',1);
INSERT INTO "run_nodes" VALUES(8,28,'15',1);
INSERT INTO "run_nodes" VALUES(8,29,'18',1);
INSERT INTO "run_nodes" VALUES(8,30,'20',1);
INSERT INTO "run_nodes" VALUES(8,31,'22',1);
INSERT INTO "run_nodes" VALUES(8,32,'29',1);
INSERT INTO "run_nodes" VALUES(8,33,'26',1);
CREATE TABLE runs (
	id INTEGER NOT NULL,
	source_id INTEGER NOT NULL,
	strategy TEXT NOT NULL,
	seed INTEGER NOT NULL,
	home TEXT,
	"plan" JSON NOT NULL,
	command TEXT NOT NULL,
	status TEXT NOT NULL,
	started_at TEXT NOT NULL,
	saved_at TEXT,
	steps INTEGER NOT NULL,
	queries INTEGER NOT NULL,
	visited INTEGER NOT NULL,
	lost INTEGER NOT NULL,
	correction TEXT,
	convergence TEXT,
	verdict TEXT,
	error FLOAT,
	mean_degree FLOAT,
	mean_degree_low FLOAT,
	mean_degree_high FLOAT,
	size FLOAT,
	size_low FLOAT,
	size_high FLOAT,
	caveats JSON,
	irregularities JSON,
	PRIMARY KEY (id),
	FOREIGN KEY(source_id) REFERENCES sources (id)
);
INSERT INTO "runs" VALUES(1,1,'adaptive',1,'0','{"origin": "object", "source": "karate_club", "location": null, "home": "0", "options": {"direction": null, "free_degrees": false, "format": null, "encoding": null, "neighbors": null, "rate": null, "timeout": null, "max_outage": null, "max_pages": null}, "settings": {"strategy": "adaptive", "q": null, "q0": 0.1, "dq": 0.01, "steps": 36, "max_queries": null, "target_error": null, "walkers": 2, "seed": 1}}','homewalk.crawl(source, strategy=''adaptive'', home=''0'', steps=36, walkers=2, seed=1)','budget_spent','2026-12-20T06:40:54+00:00','2026-12-20T06:40:54+00:00',36,11,10,0,'degree-corrected by flow balance','too_little_data','Too little to tell: 11 nodes were read, and a verdict needs 100. P(k) is a rough guess.',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'["This strategy is no random walk: its intervals are widened for bias, and it may have seen only home''s community. For P(k) and the size, ''survey'' does better."]','{"missing": 0, "private": 0, "renamed": 0, "cut_off": 0, "count_mismatches": 0, "one_sided_links": 0, "self_loops": 0, "repeats": 0}');
INSERT INTO "runs" VALUES(2,1,'fixed',1,'0','{"origin": "object", "source": "karate_club", "location": null, "home": "0", "options": {"direction": null, "free_degrees": false, "format": null, "encoding": null, "neighbors": null, "rate": null, "timeout": null, "max_outage": null, "max_pages": null}, "settings": {"strategy": "fixed", "q": 0.35, "q0": 0.1, "dq": 0.01, "steps": 36, "max_queries": null, "target_error": null, "walkers": 2, "seed": 1}}','homewalk.crawl(source, strategy=''fixed'', home=''0'', q=0.35, steps=36, walkers=2, seed=1)','budget_spent','2026-12-20T06:40:54+00:00','2026-12-20T06:40:54+00:00',36,12,10,0,'degree-corrected by flow balance','too_little_data','Too little to tell: 12 nodes were read, and a verdict needs 100. P(k) is a rough guess.',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'["This strategy is no random walk: its intervals are widened for bias, and it may have seen only home''s community. For P(k) and the size, ''survey'' does better."]','{"missing": 0, "private": 0, "renamed": 0, "cut_off": 0, "count_mismatches": 0, "one_sided_links": 0, "self_loops": 0, "repeats": 0}');
INSERT INTO "runs" VALUES(3,1,'infinite',1,'0','{"origin": "object", "source": "karate_club", "location": null, "home": "0", "options": {"direction": null, "free_degrees": false, "format": null, "encoding": null, "neighbors": null, "rate": null, "timeout": null, "max_outage": null, "max_pages": null}, "settings": {"strategy": "infinite", "q": null, "q0": 0.1, "dq": 0.01, "steps": 36, "max_queries": null, "target_error": null, "walkers": 2, "seed": 1}}','homewalk.crawl(source, strategy=''infinite'', home=''0'', steps=36, walkers=2, seed=1)','budget_spent','2026-12-20T06:40:54+00:00','2026-12-20T06:40:54+00:00',36,15,9,0,'degree-corrected by flow balance','too_little_data','Too little to tell: 15 nodes were read, and a verdict needs 100. P(k) is a rough guess.',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'["This strategy is no random walk: its intervals are widened for bias, and it may have seen only home''s community. For P(k) and the size, ''survey'' does better."]','{"missing": 0, "private": 0, "renamed": 0, "cut_off": 0, "count_mismatches": 0, "one_sided_links": 0, "self_loops": 0, "repeats": 0}');
INSERT INTO "runs" VALUES(4,1,'random',1,'0','{"origin": "object", "source": "karate_club", "location": null, "home": "0", "options": {"direction": null, "free_degrees": false, "format": null, "encoding": null, "neighbors": null, "rate": null, "timeout": null, "max_outage": null, "max_pages": null}, "settings": {"strategy": "random", "q": null, "q0": 0.1, "dq": 0.01, "steps": 36, "max_queries": null, "target_error": null, "walkers": 2, "seed": 1}}','homewalk.crawl(source, strategy=''random'', home=''0'', steps=36, walkers=2, seed=1)','budget_spent','2026-12-20T06:40:54+00:00','2026-12-20T06:40:54+00:00',36,15,13,0,'degree-corrected by flow balance','too_little_data','Too little to tell: 15 nodes were read, and a verdict needs 100. P(k) is a rough guess.',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]','{"missing": 0, "private": 0, "renamed": 0, "cut_off": 0, "count_mismatches": 0, "one_sided_links": 0, "self_loops": 0, "repeats": 0}');
INSERT INTO "runs" VALUES(5,1,'homing',1,'0','{"origin": "object", "source": "karate_club", "location": null, "home": "0", "options": {"direction": null, "free_degrees": false, "format": null, "encoding": null, "neighbors": null, "rate": null, "timeout": null, "max_outage": null, "max_pages": null}, "settings": {"strategy": "homing", "q": null, "q0": 0.1, "dq": 0.01, "steps": 36, "max_queries": null, "target_error": null, "walkers": 2, "seed": 1}}','homewalk.crawl(source, strategy=''homing'', home=''0'', steps=36, walkers=2, seed=1)','budget_spent','2026-12-20T06:40:54+00:00','2026-12-20T06:40:54+00:00',35,26,25,0,'degree-corrected by flow balance','too_little_data','Too little to tell: 26 nodes were read, and a verdict needs 100. P(k) is a rough guess.',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'["This strategy is no random walk: its intervals are widened for bias, and it may have seen only home''s community. For P(k) and the size, ''survey'' does better."]','{"missing": 0, "private": 0, "renamed": 0, "cut_off": 0, "count_mismatches": 0, "one_sided_links": 0, "self_loops": 0, "repeats": 0}');
INSERT INTO "runs" VALUES(6,1,'survey',1,'0','{"origin": "object", "source": "karate_club", "location": null, "home": "0", "options": {"direction": null, "free_degrees": false, "format": null, "encoding": null, "neighbors": null, "rate": null, "timeout": null, "max_outage": null, "max_pages": null}, "settings": {"strategy": "survey", "q": null, "q0": 0.1, "dq": 0.01, "steps": 36, "max_queries": null, "target_error": null, "walkers": 2, "seed": 1}}','homewalk.crawl(source, strategy=''survey'', home=''0'', steps=36, walkers=2, seed=1)','budget_spent','2026-12-20T06:40:54+00:00','2026-12-20T06:40:54+00:00',36,21,20,0,'degree-corrected by flow balance','too_little_data','Too little to tell: 21 nodes were read, and a verdict needs 100. P(k) is a rough guess.',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]','{"missing": 0, "private": 0, "renamed": 0, "cut_off": 0, "count_mismatches": 0, "one_sided_links": 0, "self_loops": 0, "repeats": 0}');
INSERT INTO "runs" VALUES(7,1,'metropolis',1,'0','{"origin": "object", "source": "karate_club", "location": null, "home": "0", "options": {"direction": null, "free_degrees": false, "format": null, "encoding": null, "neighbors": null, "rate": null, "timeout": null, "max_outage": null, "max_pages": null}, "settings": {"strategy": "metropolis", "q": null, "q0": 0.1, "dq": 0.01, "steps": 36, "max_queries": null, "target_error": null, "walkers": 2, "seed": 1}}','homewalk.crawl(source, strategy=''metropolis'', home=''0'', steps=36, walkers=2, seed=1)','budget_spent','2026-12-20T06:40:54+00:00','2026-12-20T06:40:54+00:00',36,13,12,0,'degree-corrected by flow balance','too_little_data','Too little to tell: 13 nodes were read, and a verdict needs 100. P(k) is a rough guess.',NULL,NULL,NULL,NULL,NULL,NULL,NULL,'[]','{"missing": 0, "private": 0, "renamed": 0, "cut_off": 0, "count_mismatches": 0, "one_sided_links": 0, "self_loops": 0, "repeats": 0}');
INSERT INTO "runs" VALUES(8,1,'bfs',1,'0','{"origin": "object", "source": "karate_club", "location": null, "home": "0", "options": {"direction": null, "free_degrees": false, "format": null, "encoding": null, "neighbors": null, "rate": null, "timeout": null, "max_outage": null, "max_pages": null}, "settings": {"strategy": "bfs", "q": null, "q0": 0.1, "dq": 0.01, "steps": 36, "max_queries": null, "target_error": null, "walkers": 2, "seed": 1}}','homewalk.crawl(source, strategy=''bfs'', home=''0'', steps=36, walkers=2, seed=1)','exhausted','2026-12-20T06:40:54+00:00','2026-12-20T06:40:54+00:00',34,34,33,0,'census','converged','Converged: every node that home can reach was fetched, so P(k) is exact.',0.0,4.58823529411764674534e+00,4.58823529411764674534e+00,4.58823529411764674534e+00,34.0,34.0,34.0,'[]','{"missing": 0, "private": 0, "renamed": 0, "cut_off": 0, "count_mismatches": 0, "one_sided_links": 0, "self_loops": 0, "repeats": 0}');
CREATE TABLE sources (
	id INTEGER NOT NULL,
	identity TEXT NOT NULL,
	name TEXT NOT NULL,
	directed BOOLEAN NOT NULL,
	PRIMARY KEY (id),
	UNIQUE (identity)
);
INSERT INTO "sources" VALUES(1,'object:795ba07e-236f-4db4-80ec-e5e5e5adeac3','karate_club',0);
CREATE TABLE trips (
	run_id INTEGER NOT NULL,
	walker INTEGER NOT NULL,
	time INTEGER NOT NULL,
	visited INTEGER NOT NULL,
	efficiency FLOAT NOT NULL,
	q FLOAT,
	q_ub FLOAT NOT NULL,
	q_star_e FLOAT NOT NULL,
	PRIMARY KEY (run_id, walker, time),
	FOREIGN KEY(run_id) REFERENCES runs (id)
)
 WITHOUT ROWID

;
INSERT INTO "trips" VALUES(1,0,2,1,0.5,0.1,3.0625459984077640918e-01,3.33333333333333314829e-01);
INSERT INTO "trips" VALUES(1,0,4,2,0.5,0.1,3.39458213498992966705e-01,3.38061701891406607423e-01);
INSERT INTO "trips" VALUES(1,0,6,3,0.5,0.1,3.55733448464331136751e-01,3.30289129537908177081e-01);
INSERT INTO "trips" VALUES(1,0,8,4,0.5,0.1,3.77627718557376146346e-01,3.35672543318675631329e-01);
INSERT INTO "trips" VALUES(1,0,10,5,0.5,0.1,3.9478541961274171701e-01,0.337099931231621);
INSERT INTO "trips" VALUES(1,0,12,6,0.5,0.1,0.411430225708743,3.39683110243378716397e-01);
INSERT INTO "trips" VALUES(1,0,14,7,0.5,0.1,4.2640143271122082913e-01,3.41565025531986588003e-01);
INSERT INTO "trips" VALUES(1,0,16,7,0.4375,0.1,4.2640143271122082913e-01,3.41743063086704379482e-01);
INSERT INTO "trips" VALUES(1,0,18,7,3.88888888888888895056e-01,0.11,4.2640143271122082913e-01,3.42997170285017638491e-01);
INSERT INTO "trips" VALUES(1,1,2,1,0.5,0.1,3.03542638305966727685e-01,3.24442842261525088431e-01);
INSERT INTO "trips" VALUES(1,1,4,2,0.5,0.1,3.34265481241565076686e-01,3.28797974610714582865e-01);
INSERT INTO "trips" VALUES(1,1,6,3,0.5,0.1,3.57008480431525276888e-01,3.30289129537908177081e-01);
INSERT INTO "trips" VALUES(1,1,8,4,0.5,0.1,3.77292384655266044291e-01,3.33333333333333314829e-01);
INSERT INTO "trips" VALUES(1,1,12,6,0.5,0.1,4.01892886698920315247e-01,3.49927106111882602057e-01);
INSERT INTO "trips" VALUES(1,1,14,7,0.5,0.1,4.14872790379151423767e-01,3.48911350395458785822e-01);
INSERT INTO "trips" VALUES(1,1,16,8,0.5,0.1,4.28157669087761039161e-01,3.49481622664415181311e-01);
INSERT INTO "trips" VALUES(1,1,18,9,0.5,0.1,4.16928153698565229223e-01,3.41881729378913867822e-01);
INSERT INTO "trips" VALUES(2,0,2,1,0.5,0.35,3.0625459984077640918e-01,3.33333333333333314829e-01);
INSERT INTO "trips" VALUES(2,0,4,2,0.5,0.35,3.39458213498992966705e-01,3.38061701891406607423e-01);
INSERT INTO "trips" VALUES(2,0,10,5,0.5,0.35,3.73057651972234893822e-01,3.6760731104690391735e-01);
INSERT INTO "trips" VALUES(2,0,12,6,0.5,0.35,3.88785177364008138756e-01,3.6514837167011071628e-01);
INSERT INTO "trips" VALUES(2,0,14,6,4.28571428571428547638e-01,0.35,3.88785177364008138756e-01,3.63421892155815551284e-01);
INSERT INTO "trips" VALUES(2,0,16,7,0.4375,0.35,4.01530980331499143254e-01,3.60667853866972920595e-01);
INSERT INTO "trips" VALUES(2,0,18,8,4.44444444444444419772e-01,0.35,4.14400738273238644637e-01,3.59856086342440317782e-01);
INSERT INTO "trips" VALUES(2,1,2,1,0.5,0.35,3.03542638305966727685e-01,3.24442842261525088431e-01);
INSERT INTO "trips" VALUES(2,1,4,2,0.5,0.35,3.34265481241565076686e-01,3.28797974610714582865e-01);
INSERT INTO "trips" VALUES(2,1,6,3,0.5,0.35,3.57008480431525276888e-01,3.30289129537908177081e-01);
INSERT INTO "trips" VALUES(2,1,8,4,0.5,0.35,3.77292384655266044291e-01,3.33333333333333314829e-01);
INSERT INTO "trips" VALUES(2,1,17,6,3.52941176470588258151e-01,0.35,4.01892886698920315247e-01,3.8118124993124369304e-01);
INSERT INTO "trips" VALUES(3,0,5,4,0.8,9e999,3.51376102543142554424e-01,3.77964473009227197586e-01);
INSERT INTO "trips" VALUES(3,1,10,8,0.8,9e999,3.57762418936782899958e-01,3.7529331252040076805e-01);
INSERT INTO "trips" VALUES(3,1,16,9,0.5625,9e999,3.66229925504967745997e-01,3.79663198300999593648e-01);
INSERT INTO "trips" VALUES(4,0,16,9,0.5625,1.0,3.72111940204301161472e-01,3.8490017945975052438e-01);
INSERT INTO "trips" VALUES(4,1,2,1,0.5,1.0,3.03542638305966727685e-01,3.24442842261525088431e-01);
INSERT INTO "trips" VALUES(4,1,4,2,0.5,1.0,3.34265481241565076686e-01,3.28797974610714582865e-01);
INSERT INTO "trips" VALUES(4,1,6,3,0.5,1.0,3.57008480431525276888e-01,3.30289129537908177081e-01);
INSERT INTO "trips" VALUES(4,1,10,5,0.5,1.0,3.31656254419652740672e-01,3.29690236697893546136e-01);
INSERT INTO "trips" VALUES(4,1,16,7,0.4375,1.0,3.42205136888670879979e-01,3.34496804002836323199e-01);
INSERT INTO "trips" VALUES(5,0,4,3,0.75,NULL,3.57330667668205870235e-01,4.08248290463863072741e-01);
INSERT INTO "trips" VALUES(5,0,10,8,0.8,NULL,4.31249177027191732403e-01,4.47213595499957927703e-01);
INSERT INTO "trips" VALUES(5,0,12,9,0.75,NULL,4.44639799845094052521e-01,4.29668924423659726041e-01);
INSERT INTO "trips" VALUES(5,0,16,12,0.75,NULL,4.50716776073447344952e-01,4.21637021355783903064e-01);
INSERT INTO "trips" VALUES(5,0,18,13,7.22222222222222209886e-01,NULL,4.58196045861337664106e-01,4.10151556214797929911e-01);
INSERT INTO "trips" VALUES(5,1,17,12,7.05882352941176516303e-01,NULL,3.70419095406506249101e-01,3.71767914314591108038e-01);
CREATE INDEX ix_pages_node ON pages (node);
CREATE VIEW links AS
SELECT source_id, node, json_each.value AS neighbor FROM neighbor_lists, json_each(neighbors);
COMMIT;
